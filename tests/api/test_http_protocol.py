"""HTTP as clients speak it. If these fail after an upgrade of uvicorn, mend app/api/protocol.py."""

import inspect
import json
import re
import socket
import subprocess
from http.client import HTTPResponse

import httpx
import pytest
import uvicorn

from genodb._app.api.protocol import Protocol
from tests.api.serving import GENOMES, QUERY, fasta, scan
from tests.helpers import needs

MIB = 1 << 20
TEXT = fasta(GENOMES["one"])
HOST = b"Host: localhost\r\n"
UPGRADE = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
LAST = b"GET /health HTTP/1.1\r\n" + HOST + b"Connection: close\r\n\r\n"

JAVA = """
import java.net.URI;
import java.net.http.*;

class Upload {
    public static void main(String[] given) throws Exception {
        var client = HttpClient.newHttpClient();
        var file = HttpRequest.BodyPublishers.ofFile(java.nio.file.Path.of(given[1]));
        var put = HttpRequest.newBuilder(URI.create(given[0] + "/v1/genomes/java")).PUT(file);
        var post = HttpRequest.newBuilder(URI.create(given[0] + "/v1/fasta/java"));
        client.send(put.build(), HttpResponse.BodyHandlers.discarding());
        post.POST(HttpRequest.BodyPublishers.ofString("{}"));
        System.out.print(client.send(post.build(), HttpResponse.BodyHandlers.ofString()).body());
    }
}
"""


def exchange(server, head):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(head)
        reply = HTTPResponse(connection)
        reply.begin()
        return reply.status, reply.getheader("content-type"), json.loads(reply.read())


def all_replies(server, *pieces):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        for piece in pieces:
            connection.sendall(piece)
        return connection.makefile("rb").read()


def statuses(replies):
    return [int(status) for status in re.findall(rb"HTTP/1.1 (\d+) ", replies)]


def test_uvicorn_still_has_each_method_that_is_overridden():
    overridden = {name: own for name, own in vars(Protocol).items() if callable(own) and name[0] != "_"}
    assert overridden
    for name, own in overridden.items():
        theirs = getattr(Protocol.__base__, name, None)
        assert theirs, f"uvicorn {uvicorn.__version__} no longer calls {name}"
        assert list(inspect.signature(theirs).parameters) == list(inspect.signature(own).parameters)


def test_the_end_of_a_long_address_reaches_the_route(server):
    address = f"/v1/search?{'&' * 100_000}q={QUERY}"
    status, _, body = exchange(server, f"GET {address} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert (status, body["total"]) == (200, len(scan(QUERY)))


@pytest.mark.parametrize(
    ("head", "status", "detail"),
    [
        (b"GET /v1/fasta/a b HTTP/1.1\r\n\r\n", 400, "percent-encode"),
        (b"GET /" + b"a" * 2 * MIB, 414, "POST"),
        (b"GET /health HTTP/1.1\r\n\r\n", 400, "one Host"),
        (b"GET /health HTTP/1.1\r\n" + 2 * HOST + b"\r\n", 400, "one Host"),
        (b"GET /health HTTP/1.1\r\nHost: localhost/a\r\n\r\n", 400, "malformed"),
        (b"GET http://other.example/health HTTP/1.1\r\n" + HOST + b"\r\n", 403, "Host"),
        (b"GET /health HTTP/2.0\r\n" + HOST + b"\r\n", 505, "HTTP/1.1"),
        (b"PUT /v1/genomes/a HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400, "Length"),
        (b"PUT / HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", 501, "chunked"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_refusals_of_a_head_are_problems(server, head, status, detail):
    given, kind, body = exchange(server, head)
    assert (given, kind, body["status"]) == (status, "application/problem+json", status)
    assert detail in body["detail"]


@pytest.mark.parametrize("chunked", [False, True])
def test_an_upgrade_is_declined_and_its_body_and_the_next_request_are_read(writable, chunked):
    head = b"PUT /v1/genomes/new HTTP/1.1\r\n" + HOST + UPGRADE
    if chunked:
        put = head + b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(TEXT), TEXT)
    else:
        put = head + b"Content-Length: %d\r\n\r\n%s" % (len(TEXT), TEXT)
    replies = all_replies(writable, put + b"GET /v1/fasta/new HTTP/1.1\r\n" + HOST + UPGRADE + b"\r\n" + LAST)
    assert statuses(replies) == [201, 200, 200]
    assert TEXT in replies


def test_curl_uploads_while_it_asks_for_http_2(writable):
    assert writable.curl("/v1/genomes/new", "--http2", "-T", "-", stdin=TEXT).status == 201
    assert writable.curl("/v1/fasta/new", "--http2", "-d", "{}").body == TEXT


@needs("java")
def test_javas_default_client_uploads_and_posts(writable, tmp_path):
    (tmp_path / "Upload.java").write_text(JAVA)
    (tmp_path / "one.fa").write_bytes(TEXT)
    command = ["java", "-XX:TieredStopAtLevel=1", "Upload.java", writable.url, "one.fa"]
    assert subprocess.check_output(command, cwd=tmp_path, timeout=120) == TEXT


@pytest.mark.parametrize("path", ["/v1/genomes/part", "/v1/references/part"])
def test_a_part_is_not_stored_as_the_whole(writable, path):
    part = ["-T", "-", "-H", f"Content-Range: bytes 0-999/{len(TEXT)}"]
    assert "Content-Range" in writable.curl(path, *part, stdin=TEXT[:1000]).problem(400)
    assert writable.curl(path).status == 404


def test_head_answers_as_get_does_on_every_route(server):
    with httpx.Client(base_url=server.url, trust_env=False, verify=False) as http:
        routes = [
            path for path, methods in http.get("/openapi.json").json()["paths"].items() if "get" in methods
        ]
        paths = [re.sub("{.*}", "one", route) for route in routes if route not in ("/metrics", "/v1/stats")]
        for path in [*paths, "/docs", "/openapi.json", f"/v1/search?q={QUERY}"]:
            got, head = (
                http.get(path),
                http.head(path, headers={"Range": "bytes=1-2"} if ".fa" in path else {}),
            )
            del got.headers["date"], head.headers["date"]
            assert (head.status_code, head.headers, head.content) == (got.status_code, got.headers, b""), path


def test_options_lists_the_methods(server):
    reply = server.curl("/v1/cohorts/plain", "-X", "OPTIONS")
    assert (reply.status, reply.headers["allow"]) == (204, "DELETE, GET, HEAD, PATCH, PUT")
    assert statuses(all_replies(server, b"OPTIONS * HTTP/1.1\r\n" + HOST + b"\r\n" + LAST)) == [204, 200]


def test_http_1_0_gets_neither_chunks_nor_100_continue(server):
    body = json.dumps({"region": ["chr1"] * 150}).encode()
    head = b"POST /v1/fasta/one HTTP/1.0\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(body)
    fields, _, text = all_replies(server, head, body).partition(b"\r\n\r\n")
    assert statuses(fields) == [200]
    assert b"transfer-encoding" not in fields and b"content-length" not in fields
    assert text == server.curl("/v1/fasta/one?region=chr1").body * 150


def test_a_trailer_is_no_header(server):
    head = b"GET /health HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: chunked\r\n\r\n"
    assert statuses(all_replies(server, head + b'0\r\nIf-Match: "a"\r\n\r\n' + LAST)) == [200, 200]


def test_a_request_is_answered_though_rubbish_follows_it(server):
    assert statuses(all_replies(server, b"GET /v1/stats HTTP/1.1\r\n" + HOST + b"\r\n\0\r\n")) == [200]


def test_a_body_that_was_never_asked_for_ends_the_connection(server):
    assert (
        server.curl("/v1/genomes/a?reference=absent", "-T", "-", stdin=TEXT).headers["connection"] == "close"
    )


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ("*/*", "application/x-ndjson"),
        ("*/*, text/x-bed", "text/x-bed"),
        ("text/x-bed;q=0.5, text/tab-separated-values", "text/tab-separated-values"),
        ("text/x-bed;q=0", "application/x-ndjson"),
    ],
)
def test_accept_is_weighed(server, accept, chosen):
    body = json.dumps({"queries": [{"name": "q", "sequence": QUERY}]})
    assert (
        server.curl("/v1/search", "-d", body, "-H", f"Accept: {accept}")
        .headers["content-type"]
        .startswith(chosen)
    )
