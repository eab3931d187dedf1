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


ONE, TWO = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG"


def queries_of(text):
    return list(read_queries(BytesIO(text.encode())))


@pytest.mark.parametrize(
    "names", ["gyrA vanA", "cat gag", "HA NA", "N S", "GATA1 TUBA1A", "p_1 p_2", "TAT M"]
)
@pytest.mark.parametrize(
    "layout",
    [
        "{a}\t{one}\n{b}\t{two}\n",
        "{a} {one}\n{b}   {two}\n",
        "{a}: 5'-{one}-3'\n{b}: 5\u2032 {two} 3\u2032\n",
        "{one},{a}\n{two},{b}\n",
        '"name";"sequence"\r\n"{a}";"{one}"\r\n;\r\n"{b}";"{two}"',
        "Probes\n\nNo,Sequence (5'-3'),Tm,Name\n1,{one},60,{a}\n2,{two},61,{b}\nOrdered in May 2020\n",
        "name sequence\n{a} {one}\n# old\n{b} {two}\n",
        "c\t0\t20\t{a}\t1\t+\t{one}\nc\t30\t54\t{b}\t1\t-\t{two}\n",
    ],
    ids=range(8),
)
def test_a_name_is_never_read_as_bases(layout, names):
    a, b = names.split()
    assert queries_of(layout.format(a=a, b=b, one=ONE, two=TWO)) == [(a, ONE), (b, TWO)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"gyrA\n{ONE}\nvanA\n{TWO}\n", [("gyrA", ONE), ("vanA", TWO)]),
        (f"sgRNA\n{ONE}\n", [(ONE, ONE)]),
        (f"sequence\n{ONE}\n", [(ONE, ONE)]),
        (f"{ONE} ; a note\n{ONE} NGG\n", [(ONE, ONE), (ONE + "NGG",) * 2]),
        (f"{ONE}\nkatG\t{TWO}\n", [(ONE, ONE), ("katG", TWO)]),
        ("GA CCC CAA AAT CAG CGA AAT\n", [(ONE, ONE)]),
        ("vanA GAC CCC AAA ATC AGC GAA AT\n", [("vanA", ONE)]),
        (
            "dam\tGATC\nHinfI\tGANTC\nEcoRI\tGAATTC\n",
            [("dam", "GATC"), ("HinfI", "GANTC"), ("EcoRI", "GAATTC")],
        ),
        (f"assay,F,R\nN1,{ONE},{TWO}\n", [("N1_F", ONE), ("N1_R", TWO)]),
        (">a\n5'-ACIGT\nAC/ideoxyI/(A/G)-3'\n", [("a", "ACNGTACNR")]),
        (f"p,5'-6-FAM-{ONE[:9]}/ZEN/{ONE[9:]}-TAMRA-3'\n", [("p", ONE)]),
        (f"```csv\nSequence,Tm\n{ONE},58.5\n```\n", [(ONE, ONE)]),
        (f"cat\n{ONE}\nHA\n{TWO}\n", [("cat", ONE), ("HA", TWO)]),
        (f"SMARCAD 5-{ONE}-3\n", [("SMARCAD", ONE)]),
        (f"{ONE} GATA\n{TWO} vanA\n", [("GATA", ONE), ("vanA", TWO)]),
        (f"GAATTC {ONE}\n", [("GAATTC" + ONE,) * 2]),
    ],
    ids=range(16),
)
def test_other_layouts(text, expected):
    assert queries_of(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"GAG {ONE}\n", "line 1: GAG may be a name or bases"),
        (f"GATA {ONE}\n", "line 1: GATA may be a name or bases"),
        (f"{ONE} GATA\n", "line 1: GATA may be a name or bases"),
        ("CCAAT GGCCAATCT\n", "line 1: CCAAT may be a name or bases"),
        (f"a,{ONE}\nb,{TWO}X\n", "line 2: b has 'X' at position 25"),
        (f"{ONE}X\n{TWO}\n", "line 1: the sequence has 'X'"),
        ("GAC CCX AAA ATC AGC\n", "line 1: the sequence has 'X'"),
        (f"name,seq\na,\nb,{TWO}\n", "a at line 2 has no sequence"),
        (f"{ONE}\n" * 4000 + f"gyrA {TWO}\n", "line 4001 has a name"),
        ("just some words\n", "no sequence was found"),
    ],
    ids=range(10),
)
def test_doubts_are_refused(text, message):
    with pytest.raises(InvalidInputError, match=message):
        queries_of(text)
