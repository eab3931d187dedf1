"""ETags, If-Match and If-None-Match."""

import socket
from contextlib import contextmanager

import httpx
import pytest

from tests.api.serving import GENOMES, QUERY, REFERENCE, fasta

TEXT = fasta(GENOMES["one"])


@pytest.fixture
def http(writable):
    with httpx.Client(base_url=writable.url, trust_env=False, verify=False) as client:
        yield client


def status(http, method, path, match=None, none_match=None, **more):
    headers = {name: tag for name, tag in [("If-Match", match), ("If-None-Match", none_match)] if tag}
    return http.request(method, path, headers=headers, **more).status_code


@contextmanager
def held_back(http, line, condition, body):
    """A write that passes its first check, sends its body only after the block, and must then be refused."""
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\n{condition}\r\nExpect: 100-continue\r\n"
    with socket.create_connection(("127.0.0.1", http.base_url.port), timeout=60) as slow:
        slow.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode())
        assert slow.recv(100).startswith(b"HTTP/1.1 100")
        yield
        slow.sendall(body)
        assert slow.recv(12) == b"HTTP/1.1 412"


@pytest.mark.parametrize(
    "path", ["/v1/fasta/one", "/v1/genomes/one", "/v1/references/ref", "/v1/cohorts/plain", "/", "/docs"]
)
def test_a_reader_is_spared_what_it_has(http, path):
    tag = http.get(path).headers["etag"]
    for method in "GET", "HEAD":
        reply = http.request(
            method, path, headers=[("If-None-Match", '"a,b"'), ("If-None-Match", f"W/{tag}")]
        )
        assert (reply.status_code, reply.headers["etag"], reply.content) == (304, tag, b"")
        assert status(http, method, path, match=f'"other", {tag}', none_match='"other"') == 200
        assert status(http, method, path, match=f"W/{tag}") == 412


def test_what_has_no_etag_matches_only_a_star(http):
    assert status(http, "GET", f"/v1/search?q={QUERY}", match="*") == 200
    assert status(http, "GET", f"/v1/search?q={QUERY}", match='""') == 412
    assert status(http, "POST", "/v1/search/counts", none_match="*", json={"q": QUERY}) == 412
    assert status(http, "POST", "/v1/remove", match='"a"', json={"genomes": ["one"]}) == 412
    assert status(http, "GET", "/v1/genomes/one", none_match="*") == 304
    assert status(http, "GET", "/v1/genomes/absent", match="*") == 404


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/genomes/new", {"content": TEXT}),
        ("/v1/references/new", {"content": fasta({"short": REFERENCE["chr2"]})}),
        ("/v1/cohorts/new", {"json": {"genomes": ["one"]}}),
    ],
)
def test_a_write_happens_only_if_its_condition_holds(http, path, body):
    assert status(http, "PUT", path, match="*", **body) == 412
    assert status(http, "DELETE", path, match="*") == 404
    assert status(http, "PUT", path, none_match="*", **body) == 201
    assert status(http, "PUT", path, none_match="*", **body) == 412
    tag = http.get(path).headers["etag"]
    assert status(http, "PUT", path, match=tag, **body) == 200
    for failing in {"match": '"other"'}, {"match": f"W/{tag}"}, {"none_match": "*"}, {"none_match": tag}:
        assert status(http, "DELETE", path, **failing) == 412
    assert status(http, "DELETE", path, match=tag) == 204


def test_a_genomes_description_has_its_own_etag_but_any_of_its_etags_guards_a_write(http):
    for shown in "/v1/genomes/new", "/v1/fasta/new", "/v1/files/new.fa":
        http.put("/v1/genomes/new", content=TEXT)
        tag = http.get(shown).headers["etag"]
        http.patch("/v1/cohorts/new", json={"add": ["new"]})
        assert status(http, "GET", shown, none_match=tag) == (200 if "genomes" in shown else 304)
        assert status(http, "DELETE", "/v1/genomes/new", match=tag) == 204


@pytest.mark.parametrize("path", ["/v1/genomes/new", "/v1/references/new", "/v1/cohorts/new"])
def test_a_write_that_comes_between_the_check_and_the_commit_is_noticed(http, path):
    body = b'{"genomes": ["one"]}' if "cohorts" in path else TEXT
    with held_back(http, f"PUT {path}", "If-None-Match: *", body):
        assert status(http, "PUT", path, content=body) == 201


def test_of_two_changes_to_one_version_of_a_cohort_the_second_fails(http):
    tag = http.patch("/v1/cohorts/new", json={"add": ["one"]}).headers["etag"]
    assert status(http, "PATCH", "/v1/cohorts/new", match=tag, json={"add": ["two"]}) == 200
    assert status(http, "PATCH", "/v1/cohorts/new", match=tag, json={"remove": ["one"]}) == 412
    assert http.get("/v1/cohorts/new").json()["genomes"] == ["one", "two"]


def test_a_genome_is_replaced_or_renamed_only_as_it_was_seen(http):
    other = fasta(GENOMES["two"])
    http.put("/v1/genomes/new", content=TEXT)
    tag = http.head("/v1/genomes/new").headers["etag"]
    assert status(http, "PUT", "/v1/genomes/new?replace=true", match=tag, content=other) in (200, 201)
    assert status(http, "PUT", "/v1/genomes/new?replace=true", match=tag, content=TEXT) == 412
    assert http.get("/v1/fasta/new").content == other
    renaming = "PATCH /v1/genomes/new", f"If-Match: {http.head('/v1/genomes/new').headers['etag']}"
    with held_back(http, *renaming, b'{"new_name": "newer"}'):
        assert status(http, "PUT", "/v1/genomes/new?replace=true", content=TEXT) in (200, 201)
