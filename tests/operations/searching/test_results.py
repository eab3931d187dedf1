"""The shapes of what search and get return. The stateful test checks the hits themselves."""

import json

import pytest

from genodb._app.archive.progress import Deadline
from genodb._app.operations.cohorts.cohorts import set_cohort
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.searching import replies
from genodb._app.operations.searching.search import search_counts, search_table
from genodb._app.search.exact.search import Search
from genodb.errors import DeadlineError, InvalidInputError, NotFoundError
from genodb.models import Counts, SearchPage
from genodb.models.requests import CountHits, SearchMany
from tests.operations.archive_samples import (
    BASES,
    COMMON,
    add,
    add_numbered,
    as_tuple,
    fasta,
    get,
    page,
    scan,
)
from tests.strands import reverse_complement


def table(archive, queries, format="tsv", **options):
    return b"".join(
        search_table(archive, SearchMany(queries=queries, format=format, **options)).chunks
    ).decode()


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_pages_together_are_every_hit(archive, limit):
    expected = scan(add_numbered(archive, range(3)), "ACGT")
    found, cursor = [], None
    while cursor or not found:
        reply = page(archive, "acgu", limit=limit, cursor=cursor)
        assert SearchPage.model_validate(reply).total == len(expected)
        assert len(reply["hits"]) == min(limit, len(expected) - len(found)) > 0
        found += map(as_tuple, reply["hits"])
        cursor = reply["next"]
    assert found == expected


def test_an_empty_archive_has_no_hits(archive):
    assert page(archive, "A") == {"total": 0, "hits": [], "next": None, "explain": None, "skipped": []}
    assert json.loads(search_counts(archive, CountHits(q="A")))["genomes"] == {}
    assert table(archive, [(None, "A")]) == "query\tgenome\tsequence\tstart\tend\tstrand\n"


def test_explain_accounts_for_every_hit(archive):
    add_numbered(archive, range(3))
    reply = page(archive, "ACG", explain=True, limit=5)
    assert sum(reply["explain"][case] for case in ("inside", "raw", "overlap")) == reply["total"] > 5


def test_total_is_null_where_only_counting_passes_the_deadline(archive, monkeypatch):
    add_numbered(archive, range(3))
    deadline = Deadline(3600)
    monkeypatch.setattr(Search, "total", lambda search: Deadline(-1).check())
    reply = page(archive, "A", limit=2, deadline=deadline)
    assert (reply["total"], len(reply["hits"]), bool(reply["next"])) == (None, 2, True)


def test_a_search_stops_when_late_or_cancelled(archive):
    add_numbered(archive, range(3))
    with pytest.raises(DeadlineError, match="GENODB_SEARCH_SECONDS"):
        page(archive, "A", deadline=Deadline(-1))
    deadline = Deadline()
    rows = search_table(archive, SearchMany(queries=[(None, "A")] * 5000, count=True), deadline).chunks
    next(rows)
    deadline.cancel()
    with pytest.raises(DeadlineError, match="cancelled"):
        list(rows)


def test_counts_cover_the_cohorts_asked_for(archive):
    add_numbered(archive, range(2), "x")
    add(archive, 'say "no"', fasta(short=BASES[500:900]), "x", "y")
    set_cohort(archive, "empty", [])
    everything = Counts.model_validate_json(search_counts(archive, CountHits(q=COMMON)))
    assert (everything.total, everything.genomes) == (2, {"g0": 1, "g1": 1})
    assert {name: (one.carriers, one.size) for name, one in everything.cohorts.items()} == {
        "x": (2, 3),
        "y": (0, 1),
        "empty": (0, 0),
    }
    some = json.loads(search_counts(archive, CountHits(q=BASES[500:520], cohorts="y")))
    assert (some["genomes"], some["cohorts"]) == ({'say "no"': 1}, {"y": {"carriers": 1, "size": 1}})


@pytest.mark.parametrize("label_bytes", [1, 1 << 20])
def test_tables(archive, monkeypatch, label_bytes):
    monkeypatch.setattr(replies, "LABEL_BYTES_A_CHUNK", label_bytes)
    add_numbered(archive, range(2))
    back = reverse_complement(COMMON)
    queries = [("probe", COMMON), ("none", "ACGT" * 9), (None, back)]
    rows = [(query, name, sign) for query, sign in (("probe", "+"), (back, "-")) for name in ("g0", "g1")]
    assert table(archive, queries).splitlines()[1:] == [
        f"{q}\t{g}\tchr1\t0\t24\t{sign}" for q, g, sign in rows
    ]
    assert table(archive, queries, format="bed").splitlines() == [
        f"chr1\t0\t24\t{q}\t0\t{sign}\t{g}" for q, g, sign in rows
    ]
    assert table(archive, queries, count=True).splitlines() == [
        "query\tgenome\thits",
        *(f"{q}\t{g}\t1" for q, g, _ in rows),
    ]
    lines = table(archive, queries, count=True, format="jsonl").splitlines()
    assert list(map(json.loads, lines)) == [{"query": q, "genome": g, "hits": 1} for q, g, _ in rows]


def test_a_stream_checks_its_arguments_before_it_starts(archive):
    add_numbered(archive, [0])
    with pytest.raises(InvalidInputError):
        search_table(archive, SearchMany(queries=[(None, "ACGT"), ("bad", "AC!T")]))
    with pytest.raises(NotFoundError, match="cohort"):
        search_table(archive, SearchMany(queries=[(None, "ACGT")], cohorts="absent"))
    with pytest.raises(InvalidInputError, match="BED"):
        table(archive, [(None, "ACGT")], count=True, format="bed")
    with pytest.raises(NotFoundError, match="chr1"):
        get_fasta(archive, "g0", ["chr1:1-5", "chr2"])


def test_regions(archive):
    add(archive, "a", fasta(one="ACGTTnnacg", two="GGA"))
    assert get(archive, "a", "one:4-8", "two") == b">one:4-8\nTTnna\n>two\nGGA\n"
    assert get(archive, "a", bed="two\t0\t2\n", reverse_complement=True) == b">two:1-2/rc\nCC\n"
    assert get(archive, "a", reverse_complement=True) == b">one/rc\ncgtnnAACGT\n>two/rc\nTCC\n"
    assert get_fasta(archive, "a", ["two:2-9"]).warnings == [
        "the region two:2-9 was clipped: two has 3 bases"
    ]
