"""A real server, and a client light enough that it is not what gets timed."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from benchmarks.processes import GENODB, Argument, BenchmarkError, environment, timed, warm

IDLE_SECONDS = 60  # The server drops a connection that rests much longer.


class StatusError(BenchmarkError):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class Server:
    """One keep-alive connection to it. For several clients, make several."""

    def __init__(self, port: int, process_id: int) -> None:
        self.port, self.process_id = port, process_id
        self._connection = HTTPConnection("127.0.0.1", port, timeout=600, blocksize=1 << 20)
        self._asked = time.monotonic()

    def request(
        self, method: str, path: str, body: bytes | Iterable[bytes] | None = None, **parameters: str | int
    ) -> HTTPResponse:
        """The caller reads the reply to its end. Any status but success raises."""
        if time.monotonic() - self._asked > IDLE_SECONDS:
            self._connection.close()  # The next request opens it again.
        self._asked = time.monotonic()
        self._connection.request(method, f"{quote(path)}?{urlencode(parameters)}".rstrip("?"), body)
        reply = self._connection.getresponse()
        if reply.status >= 300:
            raise StatusError(reply.status, f"{method} {path} got {reply.status}: {reply.read().decode()}")
        return reply

    def get(self, path: str, **parameters: str | int) -> bytes:
        return self.request("GET", path, None, **parameters).read()

    def json(self, path: str, **parameters: str | int) -> Any:
        return json.loads(self.get(path, **parameters))

    def timed_json(self, path: str, **parameters: str | int) -> tuple[float, Any]:
        """The seconds until the reply has arrived, and what it holds."""
        seconds, body = timed(lambda: self.get(path, **parameters))
        return seconds, json.loads(body)

    def post(self, path: str, body: object) -> bytes:
        return self.request("POST", path, json.dumps(body).encode()).read()

    def close(self) -> None:
        self._connection.close()


@contextmanager
def serving(folder: Path, *options: Argument, settings: dict[str, str] | None = None) -> Iterator[Server]:
    """Background compaction is off, unless `settings` turns it on: loose blobs must stay loose."""
    warm(folder)
    command = [*GENODB, "serve", "--data", str(folder), "--port", "0", *map(str, options)]
    variables = environment({"GENODB_AUTO_COMPACT": "false"} | (settings or {}))
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(command, stderr=log, env=variables) as process,
    ):
        try:
            while not (address := re.search(r"127\.0\.0\.1:(\d+)\s", said := Path(log.name).read_text())):
                if process.poll() is not None:
                    raise BenchmarkError(f"the server did not start:\n{said}")
                time.sleep(0.02)
            with closing(Server(int(address[1]), process.pid)) as server:
                server.get("/health")
                yield server
        finally:
            process.terminate()
