"""/v1/files, as curl, samtools, pysam and the client see it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from genodb import Client
from tests.api.serving import GENOMES, ODD_NAMES, REFERENCE, fasta
from tests.helpers import needs

PATH, TEXT = "/v1/files/one.fa", fasta(GENOMES["one"])
LOOPBACK = os.environ | {"no_proxy": "*"}


@pytest.mark.parametrize(
    ("asked", "part"),
    [
        ("5-9", slice(5, 10)),
        ("25000-", slice(25000, None)),
        ("-7", slice(-7, None)),
        ("0-999999", slice(None)),
    ],
)
def test_ranges(server, asked, part):
    reply, places = server.curl(PATH, "-r", asked), range(len(TEXT))[part]
    assert (reply.status, reply.body) == (206, TEXT[part])
    assert reply.headers["content-range"] == f"bytes {places[0]}-{places[-1]}/{len(TEXT)}"


def test_conditions_and_ranges_that_cannot_be_met(server):
    head = server.curl(PATH, "-I")
    assert (head.status, head.body, head.headers["content-length"]) == (200, b"", str(len(TEXT)))
    assert head.headers["accept-ranges"] == "bytes"
    tag = head.headers["etag"]
    assert tag != server.curl(PATH + ".fai", "-I").headers["etag"]
    assert server.curl(PATH, "-H", f'If-None-Match: "x", W/{tag}').status == 304
    assert server.curl(PATH, "-r", "0-0", "-H", f"If-Range: {tag}").body == b">"
    for options in [("-r", "0-0", "-H", 'If-Range: "old"'), ("-r", "0-1,5-6"), ("-H", "Range: lines=1-2")]:
        reply = server.curl(PATH, *options)
        assert (reply.status, reply.body) == (200, TEXT)
    server.curl(PATH, "-H", 'If-Match: "old"').problem(412)
    for asked in f"{len(TEXT)}-", "-0":
        (reply := server.curl(PATH, "-H", f"Range: bytes={asked}")).problem(416)
        assert reply.headers["content-range"] == f"bytes */{len(TEXT)}"
    assert "one" in server.curl("/v1/files/onf.fa").problem(404)
    server.curl("/v1/reference-files/one.fa.fai").problem(404)


def test_the_client_reads_long_ranges_and_odd_names(writable):
    text = fasta({"long": REFERENCE["chr1"] * 250})
    with Client(writable.url) as client:
        client.add("long.fa", text)
        assert client.file("long.fa", 7, len(text) - 7).read() == text[7:-7]
        assert client.file("ref", reference=True).read() == fasta(REFERENCE)
        for name in ODD_NAMES:
            assert client.file(name).read() == fasta(GENOMES[name])
            assert client.file_index(name).startswith(f"chr1\t{len(GENOMES[name]['chr1'])}\t20\t70\t71\n")


@needs("samtools")
def test_samtools_prints_what_genodb_get_prints(writable, tmp_path):
    regions = ["chr2:4,001-4,200", "chr1:1-70", "chr2"]
    with Client(writable.url) as client:
        client.add("ragged", TEXT.replace(b"A\nC", b"AC").replace(b"G\nT", b"G\r\n\r\nT"))
        assert b"\r" not in client.file("ragged").read()
        for name in "one", "ragged", *ODD_NAMES[:3]:
            command = ["samtools", "faidx", client.file_url(name), *regions]
            done = subprocess.run(command, capture_output=True, cwd=tmp_path, env=LOOPBACK, check=True)
            assert done.stdout == client.fasta(name, regions).read()


def test_pysam_fetches_regions(server, tmp_path):
    script = "import pysam, sys; print(pysam.FastaFile(sys.argv[1]).fetch('chr2', 100, 300))"
    for path, genome in [(PATH, GENOMES["one"]), ("/v1/reference-files/ref.fa", REFERENCE)]:
        command = [sys.executable, "-c", script, server.url + path]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=LOOPBACK)
        assert done.stdout.strip() == genome["chr2"][100:300], done.stderr


@pytest.mark.skipif("GENODB_TEST_DATA" not in os.environ, reason="needs GENODB_TEST_DATA")
def test_the_index_of_htslibs_own_example(writable):
    path = Path(os.environ["GENODB_TEST_DATA"], "htslib/faidx.fa")
    with Client(writable.url) as client:
        client.add("htslib", path)
        assert client.file("htslib").read() == path.read_bytes()
        assert client.file_index("htslib") == "unnamed" + path.with_suffix(".fa.expected.fai").read_text()
