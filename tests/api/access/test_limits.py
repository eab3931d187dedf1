"""Each refusal must come from a server that may take little more memory, and in time."""

import gzip
import re
import resource
import signal
import socket
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

from genodb import Client
from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.operations.reading.fasta import get_fasta
from tests.api.access.guarded import OURS, http_to
from tests.api.serving import QUERY, REFERENCE, fasta, serving
from tests.helpers import wait_for

SPARE_BYTES = 256 << 20
SECONDS = 30  # for each reply
MIB = 1 << 20
SETTINGS = {"GENODB_MAX_UPLOAD": "16M", "GENODB_MAX_REQUESTS": "4", "GENODB_MAX_LONG_REQUESTS": "2"}


def memory(server, kind):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(rf"{kind}:\s+(\d+)", status)[1]) << 10


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs /proc")
    with serving(tmp_path_factory.mktemp("capped"), **SETTINGS) as server, http_to(server) as http:
        http.timeout = SECONDS
        http.put("/v1/references/ref", content=fasta(REFERENCE)).raise_for_status()
        http.put("/v1/genomes/one", content=OURS["sample-1"]).raise_for_status()
        peak = memory(server, "VmHWM")
        # Threads' stacks count as data though they are never touched, so this cap is the looser of the two.
        cap = memory(server, "VmData") + 3 * SPARE_BYTES
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield server, http
        assert memory(server, "VmHWM") < peak + SPARE_BYTES
        assert [genome["name"] for genome in http.get("/v1/genomes").json()["genomes"]] == ["one"]


def begin(server, method, path, size, start=None):
    """A request whose body is not yet whole. With `start`, the server has it in hand on return."""
    connection = HTTPConnection("127.0.0.1", server.port, timeout=SECONDS)
    connection.putrequest(method, path)
    connection.putheader("Content-Length", str(size))
    connection.putheader("Expect", "100-continue")
    connection.endheaders()
    if start is not None:
        assert connection.sock.recv(100).startswith(b"HTTP/1.1 100")
        connection.send(start)
    return closing(connection)


@pytest.mark.parametrize(
    ("start", "filler", "detail"),
    [(b">bases\n", b"A", "16,777,216"), (b">header", b"x", "1 MiB"), (b">blank\nA", b" ", "16,777,216")],
)
def test_a_file_that_unpacks_to_two_gigabytes_is_refused(capped, start, filler, detail):
    bomb = gzip.compress(start) + gzip.compress(filler * MIB) * 2048
    reply = capped[1].put("/v1/genomes/bomb", content=bomb)
    assert (reply.status_code, detail in reply.text) == (413, True), reply.text


def test_a_table_of_too_many_lines_is_refused(capped):
    reply = capped[1].post("/v1/metadata", content=gzip.compress(b"a,b\n" * MIB) * 8)
    assert (reply.status_code, "lines" in reply.text) == (413, True), reply.text


def test_a_large_json_body_is_refused_unread(capped):
    with begin(capped[0], "POST", "/v1/search", 65 * MIB) as connection:
        assert connection.getresponse().status == 413


@pytest.mark.parametrize(("piece", "detail"), [(b" ", "64 MiB"), (b'{"sequence":"A"},', "values")])
def test_a_batch_of_no_stated_length_is_refused_as_it_comes(capped, piece, detail):
    reply = capped[1].post("/v1/search", content=iter([b'{"queries":[', *[piece * (MIB // len(piece))] * 66]))
    assert (reply.status_code, detail in reply.text) == (413, True), reply.text


def test_a_batch_of_faults_is_refused_at_the_first(capped):
    assert capped[1].post("/v1/search", content=b'{"queries":[%b0]}' % (b"0," * 990_000)).status_code == 422


def test_a_long_query_or_name_is_refused(capped):
    assert capped[1].post("/v1/search/page", json={"q": "A" * 2 * MIB}).status_code == 422
    assert capped[1].put("/v1/genomes/" + "n" * 256, content=OURS["sample-1"]).status_code == 422


def test_an_endless_header_is_refused(capped):
    with socket.create_connection(("127.0.0.1", capped[0].port), SECONDS) as connection:
        connection.sendall(b"GET /health HTTP/1.1\r\nX: ")
        with pytest.raises(ConnectionError):
            for _ in range(1024):
                connection.sendall(b"x" * MIB)
        assert connection.recv(12) == b"HTTP/1.1 431"


def test_work_past_the_limit_gets_429_and_room_comes_back(capped):
    server, http = capped

    def upload():
        return http.put("/v1/genomes/one", content=OURS["sample-1"])

    def search():
        return http.get("/v1/search", params={"q": QUERY})

    with ExitStack() as held:
        for _ in range(2):
            held.enter_context(begin(server, "PUT", "/v1/genomes/slow", MIB, b">slow\nACGT"))
        assert (upload().status_code, search().status_code) == (429, 200)
        for _ in range(2):
            held.enter_context(begin(server, "POST", "/v1/search", 100, b"{"))
        assert search().status_code == 429
        assert (search().headers["retry-after"], http.get("/health").status_code) == ("1", 200)
    wait_for(lambda: search().status_code == upload().status_code == 200)


def test_sigterm_lets_an_upload_finish(tmp_path):
    def refuses_connections():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", server.port)) != 0

    text = OURS["sample-1"]
    with serving(tmp_path) as server, Client(server.url) as client:
        client.add_reference("ref", fasta(REFERENCE))
        with begin(server, "PUT", "/v1/genomes/last", len(text), text[:1000]) as connection:
            server.process.send_signal(signal.SIGTERM)
            wait_for(refuses_connections)
            connection.send(text[1000:])
            assert connection.getresponse().status == 201
        assert server.process.wait(SECONDS) == 0
    with Archive(Settings(data=server.data)) as archive:
        assert b"".join(get_fasta(archive, "last").chunks) == text
