"""A mock server that is busy, or drops connections."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from genodb import Client
from genodb.errors import GenodbError, InvalidInputError, UnreachableError


@pytest.fixture
def mock():
    """A client, the statuses that the server will give (None drops the connection), and its requests."""
    statuses, seen = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.command)
            if (status := statuses.pop(0)) is not None:
                self.send_response_only(status)
                self.end_headers()

        do_DELETE = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server, Client(f"127.0.0.1:{server.server_port}") as client:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield client, statuses, seen
        server.shutdown()


def test_a_read_is_repeated(mock):
    client, statuses, seen = mock
    statuses += [503, None, 200]
    client.health()
    assert len(seen) == 3


@pytest.mark.parametrize("status", [503, None])
def test_a_write_is_never_repeated(mock, status):
    client, statuses, seen = mock
    statuses += [status, 204]
    with pytest.raises(GenodbError):
        client.delete_cohort("any")
    assert seen == ["DELETE"]


def test_another_kind_of_server_is_told_apart(mock):
    client, statuses, _ = mock
    statuses.append(200)
    with pytest.raises(GenodbError, match="genodb server"):
        client.stats()


def test_no_server_is_named():
    with socket.socket() as reserved:  # bound by this test, and not listening
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        with Client(url, retries=1) as client, pytest.raises(UnreachableError, match=url):
            client.add("any", b">a\nACGT\n")
    with pytest.raises(InvalidInputError):
        Client("ftp://localhost")
