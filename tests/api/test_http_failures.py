"""A real server in this process, whose operations are made to fail or to run for ever."""

import errno
import itertools
import socket
import threading
import time

import pytest
import uvicorn

from genodb import Client
from genodb._app.api.access import Policy
from genodb._app.api.application import create_application
from genodb._app.api.protocol import Protocol
from genodb._app.api.routes import requests
from genodb._app.api.server import listen
from genodb._app.archive.settings import Settings
from genodb.errors import DamagedError, UnreachableError
from genodb.models.base import Stream
from tests.api.serving import Server
from tests.helpers import wait_for

MEGABYTE = b"A" * (1 << 20)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = Settings(data=tmp_path_factory.mktemp("data"), auto_compact=False)
    running = uvicorn.Server(
        uvicorn.Config(create_application(settings, Policy()), http=Protocol, log_config=None)
    )
    with listen("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=running.run, args=[[listener]])
        thread.start()
        yield Server(url, settings.data, None, None)
        running.should_exit = True
        thread.join()


def failing(chunks, error):
    yield from chunks
    raise error


def serve_download(monkeypatch, chunks, size=None, checksum=None):
    monkeypatch.setattr(requests, "perform", lambda *_, **__: Stream(chunks(), size, checksum))


def ask(server, path):
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return connection


@pytest.mark.parametrize(
    ("error", "status"), [(KeyError("secret"), 500), (OSError(errno.ENOSPC, "secret"), 507)]
)
def test_an_unexpected_error_keeps_its_text(server, monkeypatch, error, status):
    monkeypatch.setattr(requests, "perform", lambda *_, **__: next(failing([], error)))
    assert "secret" not in server.curl("/v1/stats").problem(status)


@pytest.mark.parametrize("size", [None, 5 << 20])
@pytest.mark.parametrize("error", [DamagedError("checksum"), KeyError()])
def test_a_failure_after_the_last_byte_never_ends_cleanly(server, monkeypatch, tmp_path, size, error):
    serve_download(monkeypatch, lambda: failing([MEGABYTE] * 5, error), size)
    server.curl("/v1/fasta/any", exit_code=18)
    server.curl("/v1/fasta/any", "--http1.0", exit_code=56)
    with Client(server.url) as client, pytest.raises(UnreachableError, match="broke off"):
        client.fasta("any").save(tmp_path / "any.fa")
    assert list(tmp_path.iterdir()) == []


def test_an_early_failure_is_a_problem_of_its_own_class(server, monkeypatch):
    serve_download(monkeypatch, lambda: failing([b">a\n"], DamagedError("genome a is damaged")))
    with Client(server.url) as client, pytest.raises(DamagedError, match="genome a"):
        client.fasta("any")


def test_the_client_checks_a_downloads_checksum(server, monkeypatch):
    serve_download(monkeypatch, lambda: iter([b">a\n"]), 3, "0" * 32)
    with Client(server.url) as client, pytest.raises(DamagedError, match="checksum"):
        client.fasta("any").read()


def test_a_download_waits_for_its_reader_and_stops_when_it_leaves(server, monkeypatch):
    made, closed = itertools.count(), threading.Event()

    def endless():
        try:
            while next(made) < 1000:
                yield MEGABYTE
        finally:
            closed.set()

    serve_download(monkeypatch, endless)
    with ask(server, "/v1/fasta/any") as connection:
        assert connection.recv(12) == b"HTTP/1.1 200"
        assert not closed.wait(0.3)
        assert next(made) < 64
    assert closed.wait(10)
    assert next(made) < 1000


@pytest.mark.parametrize("options", [["-I"], ["-H", "If-None-Match: *"]])
def test_a_body_that_nobody_gets_is_not_made(server, monkeypatch, options):
    made = itertools.count()
    serve_download(monkeypatch, lambda: (MEGABYTE for _ in zip(range(1000), made, strict=False)))
    assert server.curl("/v1/fasta/any", *options).status in (200, 304)
    server.curl("/health")
    assert next(made) < 4


def test_a_search_leaves_the_loop_free_and_stops_when_its_client_leaves(server, monkeypatch):
    deadlines = []

    def endless(*_, deadline, **__):
        deadlines.append(deadline)
        while True:
            deadline.check()
            time.sleep(0.005)

    monkeypatch.setattr(requests, "perform", endless)
    with ask(server, "/v1/search?q=A"):
        wait_for(lambda: deadlines)
        assert server.curl("/metrics").status == 200
        assert not deadlines[0].cancelled
    wait_for(lambda: deadlines[0].cancelled, 10)
