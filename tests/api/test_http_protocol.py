"""What rests on uvicorn's private HTTP class. If these fail after an upgrade, mend app/api/protocol.py."""

import inspect
import json
import socket
from http.client import HTTPResponse

import pytest
import uvicorn

from genodb._app.api.protocol import Protocol
from tests.api.serving import QUERY, scan

MIB = 1 << 20


def exchange(server, head):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(head)
        reply = HTTPResponse(connection)
        reply.begin()
        return reply.status, reply.getheader("content-type"), json.loads(reply.read())


def test_uvicorn_still_has_each_method_that_is_overridden():
    overridden = {name: own for name, own in vars(Protocol).items() if callable(own) and name[0] != "_"}
    assert overridden
    for name, own in overridden.items():
        theirs = getattr(Protocol.__base__, name, None)
        assert theirs, f"uvicorn {uvicorn.__version__} no longer calls {name}"
        assert list(inspect.signature(theirs).parameters) == list(inspect.signature(own).parameters)


def test_the_end_of_a_long_address_reaches_the_route(server):
    address = f"/v1/search?{'&' * 100_000}q={QUERY}"
    status, _, body = exchange(server, f"GET {address} HTTP/1.1\r\n\r\n".encode())
    assert (status, body["total"]) == (200, len(scan(QUERY)))


@pytest.mark.parametrize(
    ("head", "status", "detail"),
    [
        (b"GET /v1/fasta/a b HTTP/1.1\r\n\r\n", 400, "percent-encode"),
        (b"GET /" + b"a" * 2 * MIB, 414, "POST"),
    ],
    ids=["space", "address"],
)
def test_the_parsers_refusals_are_problems(server, head, status, detail):
    given, kind, body = exchange(server, head)
    assert (given, kind, body["status"]) == (status, "application/problem+json", status)
    assert detail in body["detail"]
