"""/sequence, as the specification and samtools see it."""

import base64
import hashlib
import os
import subprocess

import pytest

from genodb import Client
from tests.api.serving import GENOMES, REFERENCE, fasta
from tests.helpers import needs

LETTERS = GENOMES["one"]["chr1"].upper().encode()
MD5, SHA = hashlib.md5(LETTERS).hexdigest(), hashlib.sha512(LETTERS).digest()[:24]
GA4GH = "SQ." + base64.urlsafe_b64encode(SHA).decode()
SIZE = len(LETTERS)


def test_a_sequence_by_each_of_its_names(server):
    for name in MD5, MD5.upper(), f"md5:{MD5}", GA4GH, f"ga4gh:{GA4GH}", SHA.hex():
        reply = server.curl(f"/sequence/{name}")
        assert (reply.status, reply.body) == (200, LETTERS)
        assert reply.headers["content-type"] == "text/vnd.ga4gh.refget.v2.0.0+plain; charset=us-ascii"
    for name in MD5[:8] + "0" * 24, "chr1":
        server.curl(f"/sequence/{name}").problem(404)


def test_parts_of_a_sequence(server):
    reply = server.curl(f"/sequence/{MD5}", "-r", "5-14")
    assert (reply.status, reply.body) == (206, LETTERS[5:15])
    with Client(server.url) as client:
        for start, end in (5, 15), (None, 3), (SIZE - 1, None), (9, 9):
            assert client.sequence(GA4GH, start, end).read() == LETTERS[start:end]


@pytest.mark.parametrize(
    ("query", "header", "status"),
    [
        ("?start=x", "X: y", 400),
        ("?end=-1", "X: y", 400),
        (f"?start={SIZE + 1}", "X: y", 400),
        (f"?end={SIZE + 1}", "X: y", 416),
        ("?start=9&end=3", "X: y", 501),
        ("?start=1", "Range: bytes=1-2", 400),
        ("", "Range: bytes=1-2,4-5", 400),
        ("", "Range: bytes=9-3", 416),
        ("", "Accept: application/json, text/plain;q=0", 406),
        ("/metadata", "Accept: text/plain", 406),
    ],
)
def test_errors_have_the_specifications_statuses(server, query, header, status):
    server.curl(f"/sequence/{MD5}{query}", "-H", header).problem(status)


def test_metadata_and_service_info(server):
    with Client(server.url) as client:
        assert client.sequence_metadata(MD5).model_dump() == {
            "md5": MD5,
            "ga4gh": GA4GH,
            "trunc512": SHA.hex(),
            "length": SIZE,
            "aliases": [{"alias": "one:chr1", "naming_authority": "genodb-genome"}],
        }
        assert client.service_info().type == {"group": "org.ga4gh", "artifact": "refget", "version": "2.0.0"}


@needs("samtools")
def test_samtools_decodes_a_cram_with_its_reference_from_here(server, tmp_path):
    def samtools(*arguments, path=f"{tmp_path}/nowhere/%s"):
        # Without REF_PATH, samtools would ask a public server.
        variables = {"REF_PATH": path, "REF_CACHE": f"{tmp_path}/cache/%s", "no_proxy": "*"}
        command = ["samtools", *arguments]
        return subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | variables
        )

    reads = [REFERENCE["chr2"][start : start + 50] for start in range(0, 500, 100)]
    rows = [f"r{n}\t0\tchr2\t{100 * n + 1}\t60\t50M\t*\t0\t0\t{read}\t*\n" for n, read in enumerate(reads)]
    (tmp_path / "reads.sam").write_text("@SQ\tSN:chr2\tLN:5000\n" + "".join(rows))
    (tmp_path / "ref.fa").write_bytes(fasta(REFERENCE))
    assert samtools("view", "-C", "-T", "ref.fa", "-o", "reads.cram", "reads.sam").returncode == 0
    (tmp_path / "ref.fa").unlink()
    assert samtools("view", "reads.cram").returncode != 0
    done = samtools("view", "reads.cram", path=f"{server.url}/sequence/%s")
    assert [line.split("\t")[9] for line in done.stdout.splitlines()] == reads, done.stderr
