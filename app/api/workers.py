"""Runs one worker or several, and says when all of them answer."""

import os
import signal
import socket
import tempfile
from collections.abc import Callable

from uvicorn import Config, Server
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from genodb._app.api import metrics
from genodb.errors import GenodbError

_FAILED = "the server could not start; its log, above, has the cause"


def run_workers(config: Config, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    """Return after SIGINT or SIGTERM."""
    if config.workers > 1:
        with tempfile.TemporaryDirectory(prefix="genodb-metrics-") as folder:
            os.environ[metrics.FOLDER_VARIABLE] = folder
            _Supervisor(config, listener, on_ready).run()
    else:
        server = _Alone(config, on_ready)
        # These catch a signal that comes before uvicorn's own, and the one that it raises again at its end.
        signal.signal(signal.SIGINT, server.handle_exit)
        signal.signal(signal.SIGTERM, server.handle_exit)
        server.run([listener])


class _Alone(Server):
    def __init__(self, config: Config, on_ready: Callable[[], None]) -> None:
        super().__init__(config)
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        try:
            await super().startup(sockets)
        except SystemExit:
            raise GenodbError(_FAILED) from None
        try:
            self._on_ready()
        except OSError:  # as when its output is a closed pipe
            await self.shutdown(sockets)
            raise


class _Supervisor(Multiprocess):
    def __init__(self, config: Config, listener: socket.socket, on_ready: Callable[[], None]) -> None:
        super().__init__(config, [listener])
        self._on_ready, self._ready = on_ready, False

    def run(self) -> None:
        super().run()
        if any(process.exitcode == STARTUP_FAILURE for process in self.processes):
            raise GenodbError(_FAILED)

    def keep_subprocess_alive(self) -> None:
        super().keep_subprocess_alive()
        if self._ready or self.should_exit.is_set():
            return
        if all(process.is_ready(self.config.timeout_worker_healthcheck) for process in self.processes):
            self._ready = True
            try:
                self._on_ready()
            except OSError:
                self.terminate_all()
                self.join_all()
                raise
