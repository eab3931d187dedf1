"""On real SARS-CoV-2 genomes, with their N runs and codes, other tools find the same."""

import lzma
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from genodb._app.search.inexact.search import InexactSearch
from genodb._app.search.primers.products import Conditions, Pair, Products
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from tests.search.engine_samples import Folder, rows

DATA = Path(os.environ.get("GENODB_TEST_DATA", "absent")) / "sars2"
N1 = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG"

pytestmark = pytest.mark.skipif(not DATA.exists(), reason="needs GENODB_TEST_DATA")


@pytest.fixture(scope="module")
def records():
    return [
        b">" + record
        for record in lzma.decompress((DATA / "sequences.fasta.xz").read_bytes()).split(b">")[1::20]
    ]


@pytest.fixture(scope="module")
def scope(records, tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("sars2"))
    loose = folder.loose(records, [folder.reference((DATA / "reference.fa").read_bytes())])
    return Scope([(folder.pack(loose), np.arange(len(records)))])


def seqkit(records, *arguments):
    if not shutil.which("seqkit"):
        pytest.skip("needs seqkit")
    done = subprocess.run(
        ["seqkit", *arguments, "--bed"], input=b"".join(records), capture_output=True, check=True
    )
    table = [line.split("\t") for line in done.stdout.decode().splitlines()]
    assert table
    return sorted((row[0], int(row[1]), int(row[2]), int(row[5] == "-")) for row in table)


@pytest.mark.parametrize(
    ("query", "mismatches", "option"),
    [("TACTGCCAGTTG", 2, "-m2"), ("GAYCCNAAR", 0, "-d"), ("AAAAAAAAATTAAAGG", 5, "-cm5")],
)
def test_seqkit_locate(records, scope, query, mismatches, option):
    search = InexactSearch(scope, Query(query, mismatches=mismatches), circular="c" in option)
    assert sorted(row[1:] for row in rows(search.hits())) == seqkit(
        records, "locate", "-i", option, "-p", query
    )


def test_seqkit_amplicon(records, scope):
    products = Products(scope, Pair(None, *N1, Conditions(mismatches=2)))
    expected = seqkit(records, "amplicon", "-m2", "-F", N1[0], "-R", N1[1])
    assert sorted(row[1:] for row in rows(products.hits())) == expected


@pytest.mark.parametrize(("query", "edits"), [("GACCCAAAATCAGGCGAAAT", 4), (N1[1][:10] + N1[1][12:], 5)])
def test_sassy(scope, query, edits):
    searcher = pytest.importorskip("sassy").Searcher("iupac")
    [hits] = InexactSearch(scope, Query(query, edits=edits)).hits()
    ours = list(zip(rows([hits]), hits.details["distance"].tolist(), strict=True))
    for genome, text in enumerate(scope.extract(scope.starts[:-1], scope.starts[1:]).tolist()):
        # X is sassy's letter that matches nothing.
        found = searcher.search(query.encode(), text.replace("N", "X").encode(), edits)
        theirs = [(one.text_start, one.text_end, one.strand == "-", one.cost) for one in found]
        own = [(*row[2:], distance) for row, distance in ours if row[0] == genome]
        for these, those in (own, theirs), (theirs, own):
            for start, end, reverse, distance in these:
                assert any(
                    a < end and start < b and (c, True) == (reverse, d <= distance) for a, b, c, d in those
                )
