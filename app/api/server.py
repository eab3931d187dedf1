"""Listens, and runs one or several workers."""

import os
import signal
import socket
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import uvicorn
from uvicorn.supervisors import Multiprocess

from app.api import logs, metrics
from app.api.access import Policy
from app.api.application import create_application
from app.api.protocol import Protocol
from app.operations.archive import Archive
from app.operations.keyring import Keyring
from app.operations.settings import Settings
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
    """Return after SIGINT or SIGTERM. `announce` gets the server's address once requests can be sent."""
    # A folder that cannot be used fails here, once and plainly, and workers find it migrated.
    with Archive(settings) as archive:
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
    if workers > 1:
        run = partial(_run_workers, Multiprocess(config, sockets=[listener]))
    else:
        server = uvicorn.Server(config)
        run = partial(server.run, [listener])
        # These catch a signal that comes before uvicorn's own, and the one that it raises again at its end.
        signal.signal(signal.SIGINT, server.handle_exit)
        signal.signal(signal.SIGTERM, server.handle_exit)
    host, port = listener.getsockname()[:2]
    announce(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
    run()


def _run_workers(supervisor: Multiprocess) -> None:
    with tempfile.TemporaryDirectory(prefix="genodb-metrics-") as folder:
        os.environ[metrics.FOLDER_VARIABLE] = folder
        supervisor.run()
