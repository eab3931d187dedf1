"""Listens, and sets the server up."""

import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import uvicorn

from genodb._app.api import logs
from genodb._app.api.access import Policy
from genodb._app.api.application import create_application, open_to_serve
from genodb._app.api.protocol import Protocol
from genodb._app.api.workers import run_workers
from genodb._app.archive.settings import Settings
from genodb._app.operations.access.keyring import Keyring
from genodb.errors import GenodbError


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise GenodbError(f"cannot listen on {host} port {port}: {cause}; try another --port") from None
    # Connections inherit this. Without it, a reply's body can wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    listener: socket.socket, settings: Settings, policy: Policy, workers: int, announce: Callable[[str], None]
) -> None:
    """Return after SIGINT or SIGTERM. `announce` gets the server's address once every worker answers."""
    # A folder that cannot be used fails here, once and plainly, and workers find it migrated.
    with open_to_serve(settings) as archive:
        keys = Keyring(archive).load()
    policy = replace(policy, open=policy.open and not keys.in_force, revoked=keys.revoked)
    config = uvicorn.Config(
        partial(create_application, settings, policy),
        factory=True,
        workers=workers,
        http=Protocol,
        ws="none",
        lifespan="on",
        log_config=logs.CONFIGURATION,
        log_level="warning",
        access_log=False,  # addresses hold queries
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,  # past clients' and proxies' own, so that they close first
        timeout_graceful_shutdown=30,
        timeout_worker_healthcheck=30,
    )
    host, port = listener.getsockname()[:2]
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    run_workers(config, listener, partial(announce, address))
