import gzip
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

from tests.api.serving import GENOMES, ODD_NAMES, REFERENCE, fasta, serving
from tests.helpers import wait_for

TEXT, OTHER = fasta(GENOMES["one"]), fasta(GENOMES["two"])
ASYNC = ["-H", "Prefer: respond-async"]


def put(server, path, body, *options):
    return server.curl(path, "-T", "-", *options, stdin=body)


def finished_job(server, reply):
    assert (reply.status, reply.headers["preference-applied"]) == (202, "respond-async")
    wait_for(lambda: server.curl(reply.headers["location"]).json["state"] != "running")
    return server.curl(reply.headers["location"]).json


def test_a_genome_is_created_then_unchanged_then_in_conflict(writable):
    assert put(writable, "/v1/genomes/a/b?reference=ref&cohort=x", gzip.compress(TEXT)).status == 201
    assert put(writable, "/v1/genomes/a/b?cohort=y", TEXT).status == 200
    assert "a/b" in put(writable, "/v1/genomes/a/b", OTHER).problem(409)
    assert writable.curl("/v1/fasta/a/b").body == TEXT
    detail = writable.curl("/v1/genomes/a/b").json
    assert (detail["cohorts"], detail["fasta_bytes"]) == (["x", "y"], len(TEXT))
    assert detail["sequences"] == [
        {"name": name, "length": len(bases)} for name, bases in GENOMES["one"].items()
    ]
    assert writable.curl("/v1/genomes/a/b", "-X", "DELETE").status == 204
    writable.curl("/v1/fasta/a/b").problem(404)


@pytest.mark.parametrize("name", ODD_NAMES)
@pytest.mark.parametrize("safe", ["/", ""])
def test_any_name_can_be_an_address(server, name, safe):
    assert server.curl("/v1/fasta/" + quote(name, safe=safe)).body == fasta(GENOMES[name])


@pytest.mark.parametrize("name", ["a/%2E%2E/b", "%2E", "a%09b", "one%0A", "%FF", "x" * 256])
def test_unusable_names_are_refused(server, name):
    put(server, f"/v1/genomes/{name}", TEXT).problem(422)


def test_bad_uploads_name_their_cause(server):
    assert "FASTQ" in put(server, "/v1/genomes/bad", b"@read\nACGT\n+\nIIII\n").problem(422)
    assert "nope" in put(server, "/v1/genomes/bad?reference=nope", TEXT).problem(404)
    assert "split=true" in server.curl("/v1/genomes", "--data-binary", "@-", stdin=TEXT).problem(422)
    server.curl("/v1/genomes/bad").problem(404)


def test_a_reference_in_use_stays(writable):
    assert put(writable, "/v1/references/second/ref", OTHER).status == 201
    assert put(writable, "/v1/references/second/ref", OTHER).status == 200
    assert [each["name"] for each in writable.curl("/v1/references").json["references"]] == [
        "ref",
        "second/ref",
    ]
    writable.curl("/v1/references/ref", "-X", "DELETE").problem(409)
    assert writable.curl("/v1/references/second/ref", "-X", "DELETE").status == 204
    writable.curl("/v1/references/second/ref").problem(404)


def test_a_split_body_becomes_a_genome_for_each_record(writable):
    records = {f"isolate/{number}": REFERENCE["chr1"][number:] for number in range(5)}
    arguments = ["/v1/genomes?split=true&cohort=isolates", "--data-binary", "@-"]
    assert writable.curl(*arguments, stdin=fasta(records)).status == 201
    assert writable.curl(*arguments, stdin=fasta(records)).status == 200
    assert writable.curl("/v1/cohorts/isolates").json["genomes"] == list(records)
    assert writable.curl("/v1/fasta/isolate/3").body == fasta({"isolate/3": records["isolate/3"]})


def test_multipart_stores_the_good_files_and_names_the_bad(writable, tmp_path):
    files = {"é.fa.gz": gzip.compress(TEXT), "page.fa": b"<html></html>", "b.fasta": OTHER}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    reply = writable.curl("/v1/genomes", *(f"-Ffile=@{tmp_path / name}" for name in files))
    assert reply.status == 207
    assert [added["name"] for added in reply.json["genomes"]] == ["é", "b"]
    assert [(error["name"], error["status"]) for error in reply.json["errors"]] == [("page.fa", 422)]
    assert writable.curl("/v1/fasta/b").body == OTHER
    assert "page.fa" in writable.curl("/v1/genomes", f"-Ffile=@{tmp_path / 'page.fa'}").problem(422)
    assert "query string" in writable.curl("/v1/genomes", "-Fcohort=x").problem(422)


PART = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="cut.fa"\r\n\r\n' + TEXT
MULTIPART = "Content-Type: multipart/form-data; boundary=edge"


@pytest.mark.parametrize("body", [PART, PART + b"\r\n" + PART, b"no boundary"], ids=["one", "two", "none"])
def test_a_cut_off_multipart_body_stores_nothing(server, body):
    server.curl("/v1/genomes", "-H", MULTIPART, "--data-binary", "@-", stdin=body).problem(422)
    server.curl("/v1/genomes/cut").problem(404)


def test_a_dropped_upload_leaves_nothing(tmp_path):
    def files():
        return sorted(
            [*server.data.glob("blobs/*"), *server.data.glob("index/*"), *server.data.rglob("*.partial")]
        )

    # Each body would be stored if it ended here, one byte short of its length.
    body = b"".join(fasta({f"cut{number}": REFERENCE["chr1"]}) for number in range(300))
    heads = [
        "PUT /v1/genomes/cut HTTP/1.1",
        "PUT /v1/genomes/cut HTTP/1.1\r\nPrefer: respond-async",
        "PUT /v1/references/cut HTTP/1.1",
        "POST /v1/genomes?split=true&reference=ref HTTP/1.1",
    ]
    with serving(tmp_path) as server:
        assert put(server, "/v1/references/ref", fasta(REFERENCE)).status == 201
        before = files()
        for head in heads:
            with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
                fields = f"Host: localhost\r\nContent-Length: {len(body) + 1}"
                connection.sendall(f"{head}\r\n{fields}\r\n\r\n".encode() + body)
                connection.shutdown(socket.SHUT_WR)
                assert connection.recv(100) == b""
    # A server finishes its requests before it stops.
    assert files() == before


@pytest.mark.parametrize("connection_header", ["keep-alive", "close"])
def test_a_client_that_sends_all_before_it_reads_learns_why_it_was_refused(server, connection_header):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        body = b">large\n" + b"A" * (64 << 20)  # more than the sockets' buffers hold
        connection.request("PUT", "/v1/genomes/x?reference=absent", body, {"Connection": connection_header})
        reply = connection.getresponse()
        assert (reply.status, b"absent" in reply.read()) == (404, True)


def test_a_refusal_ends_a_closing_connection_though_the_body_never_comes(server):
    head = "PUT /v1/genomes/x?reference=absent HTTP/1.0\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.port), timeout=20) as connection:
        connection.sendall(head.encode())
        with connection.makefile("rb") as reply:
            assert reply.read().startswith(b"HTTP/1.1 404")


def test_a_job_reports_its_result_or_its_error(writable):
    job = finished_job(writable, put(writable, "/v1/genomes/later", TEXT, *ASYNC))
    assert (job["state"], job["result"]["name"]) == ("succeeded", "later")
    assert writable.curl("/v1/fasta/later").body == TEXT
    job = finished_job(writable, put(writable, "/v1/genomes/later", OTHER, *ASYNC))
    assert (job["state"], job["error"]["status"]) == ("failed", 409)
    assert finished_job(writable, writable.curl("/v1/verify", "-X", "POST", *ASYNC))["result"]["ok"]
    writable.curl("/v1/jobs/unknown").problem(404)


def test_cohorts_are_set_changed_and_deleted(writable):
    assert writable.curl("/v1/cohorts/a/b", "-X", "PUT", "-d", '{"genomes": ["one"]}').status == 201
    reply = writable.curl("/v1/cohorts/a/b", "-X", "PATCH", "-d", '{"add": ["two"], "remove": ["one"]}')
    assert (reply.status, reply.json["genomes"]) == (200, ["two"])
    assert "nope" in writable.curl("/v1/cohorts/a/b", "-X", "PUT", "-d", '{"genomes": ["nope"]}').problem(404)
    assert [each["name"] for each in writable.curl("/v1/genomes?cohort=a/b").json["genomes"]] == ["two"]
    assert writable.curl("/v1/cohorts/a/b", "-X", "DELETE").status == 204
    writable.curl("/v1/cohorts/a/b").problem(404)
