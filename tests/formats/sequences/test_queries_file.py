import gzip
from io import BytesIO

import pytest

from genodb._app.formats.sequences.queries import read_queries
from genodb.errors import InvalidInputError, TooLargeError
from tests.formats.fasta_samples import Trickle

FORMS = [
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r").encode("utf-16"),
    lambda text: gzip.compress(text.rstrip().encode("cp1252")),
]


@pytest.mark.parametrize("form", FORMS)
def test_fasta(form):
    text = "Our primers\n>sondé one\nACG T\n;note\n\nacr\n>\nA\n"
    assert list(read_queries(Trickle(form(text), 3))) == [("sondé", "ACGTacr"), ("unnamed", "A")]


@pytest.mark.parametrize("form", FORMS)
def test_one_sequence_a_line(form):
    text = "# primers\nACGT\n\n  ac gt\t\nACGT\n"
    assert list(read_queries(Trickle(form(text), 3))) == [("ACGT",) * 2, ("acgt",) * 2, ("ACGT",) * 2]


def test_reading_is_lazy_and_takes_a_megabase():
    source = BytesIO(b"A" * 10**6 + b"\nACGT" * 10**6)
    assert next(read_queries(source))[1] == "A" * 10**6
    assert source.tell() < 3 * 10**6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"@read\nACGT\n+\nIIII\n", "FASTQ"),
        (b"\n# nothing\n", "empty"),
        (b">a\nAC\n>b\n>c\nA\n", "b at line 3 has no sequence"),
        (b"ACGT\n>a\nAC\n", "line 1 is sequence with no header"),
        (b"ACGT\n\x02\0\0", "line 2 holds binary"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InvalidInputError, match=message):
        list(read_queries(BytesIO(content)))


@pytest.mark.parametrize(
    ("start", "unit"), [(b"", b"A"), (b">a\n", b"A" * 999 + b"\n")], ids=["line", "record"]
)
def test_memory_is_bounded(start, unit):
    with pytest.raises(TooLargeError, match="line 1"):
        list(read_queries(BytesIO(start + unit * (5 * 10**6 // len(unit)))))
