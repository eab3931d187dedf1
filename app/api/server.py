"""Listens, runs one worker or several, and says when all of them answer."""

import multiprocessing
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import uvicorn

from genodb._app.api import monitoring
from genodb._app.api.access import Policy
from genodb._app.api.application import create_application, open_to_serve
from genodb._app.api.messages import lingering
from genodb._app.api.protocol import Protocol
from genodb._app.api.work import Threads
from genodb._app.archive.settings import Settings
from genodb._app.operations.access.keyring import Keyring
from genodb._app.runtime.pool import require_threads
from genodb.errors import GenodbError

_Notify = Callable[[], object]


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
    with Threads():
        require_threads(2)  # for errands and for the compactor
    # A folder that cannot be used fails here, once and plainly, and workers find it migrated.
    with open_to_serve(settings) as archive:
        keys = Keyring(archive).load()
    policy = replace(policy, open=policy.open and not keys.in_force, revoked=keys.revoked)
    host, port = listener.getsockname()[:2]
    on_ready = partial(announce, f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
    work = partial(_work, listener, settings, policy)
    try:
        if workers == 1:
            work(on_ready)
        else:
            with tempfile.TemporaryDirectory(prefix="genodb-metrics-") as folder:
                os.environ[monitoring.FOLDER_VARIABLE] = folder
                _supervise(work, workers, on_ready)
    except SystemExit:
        raise GenodbError("the server could not start; its log, above, has the cause") from None


def _work(listener: socket.socket, settings: Settings, policy: Policy, on_ready: _Notify) -> None:
    config = uvicorn.Config(
        lingering(create_application(settings, policy, on_ready)),
        http=Protocol,
        ws="none",
        lifespan="on",
        log_config=monitoring.LOGGING,
        log_level="warning",
        access_log=False,  # addresses hold queries
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,  # past clients' and proxies' own, so that they close first
        timeout_graceful_shutdown=30,
    )
    server = uvicorn.Server(config)
    # These catch a signal that comes before uvicorn's own, and the one that it raises again at its end.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    server.run([listener])
    if not server.started:
        sys.exit(1)


def _supervise(work: Callable[[_Notify], None], count: int, on_ready: _Notify) -> None:
    """Replaces a worker that is killed, and all on SIGHUP. uvicorn's own cannot say when they answer."""
    spawn, signals, started = multiprocessing.get_context("spawn"), set[int](), 0
    heard, told = spawn.Pipe(duplex=False)
    workers: list[multiprocessing.process.BaseProcess] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.add(number))
    try:
        while signals <= {signal.SIGHUP}:
            if signal.SIGHUP in signals:
                signals.remove(signal.SIGHUP)
                for worker in workers:
                    worker.terminate()
            for worker in [worker for worker in workers if worker.exitcode is not None]:
                if (worker.exitcode or 0) > 0:
                    sys.exit(1)
                workers.remove(worker)
            while len(workers) < count:
                worker = spawn.Process(target=work, args=[partial(told.send, None)])
                worker.start()
                workers.append(worker)
            if heard.poll(0.2):
                heard.recv()
                if (started := started + 1) == count:
                    on_ready()
    finally:
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join()
