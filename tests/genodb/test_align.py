import csv
import io

import pytest

import genodb
from genodb.errors import InvalidInputError
from tests.helpers import random_bases
from tests.search.alignment.samples import store
from tests.strands import reverse_complement

GENE, LEFT, RIGHT = random_bases(1, 100), random_bases(2, 40), random_bases(3, 30)
ALLELE = GENE[:30] + reverse_complement(GENE[30]) + GENE[31:]
GENES = {"gene": GENE, "allele": ALLELE, "absent": random_bases(4, 80)}
GENOMES = {
    "a": {"c": LEFT + GENE + RIGHT},
    "b": {"c": LEFT, "d": reverse_complement(LEFT + ALLELE + RIGHT)},
    "none": {"c": RIGHT},
}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    with genodb.open(tmp_path_factory.mktemp("align"), create=True) as opened:
        store(opened, LEFT + GENE, GENOMES, pack=True)
        opened.import_metadata(b"name,site,year\na,x,1\nb,x,2\nnone,x,2\n")
        yield opened


def cells(database, queries=None, **options):
    text = database.align_table(queries or {"gene": GENE}, **options).read().decode()
    return [line.split("\t") for line in text.splitlines()]


def test_own_formats(database):
    table = cells(database)
    assert [" ".join(row) for row in table] == [
        "query genome sequence start end strand query_start query_end identity coverage score cigar cut",
        "gene a c 40 140 + 0 100 100.0 100.0 200 100= no",
        "gene b d 30 130 - 0 100 99.0 100.0 195 69=1X30= no",
    ]
    text = database.align_table({"gene": GENE}, format="csv").read().decode()
    assert list(csv.reader(io.StringIO(text))) == table
    assert cells(database, format="bed")[1][:7] == ["d", "30", "130", "gene", "0", "-", "b"]
    assert cells(database, flank=35)[2][-3:] == [ALLELE, LEFT[-35:], RIGHT]


def test_formats_of_other_tools(database):
    *columns, expected, bits = cells(database, format="blast6")[1]
    assert " ".join(columns) == "gene b#0#d 99.000 100 1 0 1 100 130 31"
    assert (bits, float(expected)) == ("177.1", pytest.approx(100 * 410 * 2**-177.1, rel=0.05, abs=0))
    assert " ".join(cells(database, format="paf")[1]) == (
        "gene 100 0 100 - b#0#d 170 30 130 99 100 255 NM:i:1 AS:i:195 ct:Z:no cg:Z:69=1X30="
    )
    assert cells(database, format="fasta", flank=35)[2:] == [
        [">b#0#d:1-165 strand=- query=gene identity=99.0 coverage=100.0 cut=no"],
        [LEFT[-35:] + ALLELE + RIGHT],
    ]
    for name in "blast6", "paf", "fasta", "bed":
        assert cells(database, GENES["absent"], format=name) == []


def test_best_matrix_and_groups(database):
    assert [(row.query, row.genome) for row in database.align(GENES, best=True)] == [
        ("gene", "a"),
        ("allele", "b"),
    ]
    assert [row.genome for row in database.align(GENE, min_identity=99.5)] == ["a"]
    assert cells(database, GENES, matrix=True, best=True) == [
        ["genome", "gene", "allele", "absent"],
        ["a", "1", "0", "0"],
        ["b", "0", "1", "0"],
        ["none", "0", "0", "0"],
    ]
    assert (
        cells(database, {f"q{number}": GENE for number in range(200)}, matrix=True)[1] == ["a"] + ["1"] * 200
    )
    assert cells(database, group_by="year")[1:] == [
        ["gene", "1", "1", "1", "1.0"],
        ["gene", "2", "1", "2", "0.5"],
    ]


def test_a_server_and_a_folder_give_frames(client):
    name = next(iter(client.genomes())).name
    query = "".join(client.fasta(name).read().decode().split(">")[1].splitlines()[1:])[100:400]
    rows = client.align({"part": query}, genomes=name)
    assert [(row.start, row.end, row.cigar) for row in rows] == [(100, 400, "300=")]
    assert rows.to_pandas().identity.tolist() == [100]
    assert client.align_table({"part": query}, genomes=name, format="paf").read().startswith(b"part\t300\t")


@pytest.mark.parametrize(
    ("queries", "options", "complaint"),
    [
        ("ACGT" * 12, {}, "48 bases"),
        (GENE + "!", {}, "position 101"),
        (GENE, {"min_identity": 101}, "min_identity"),
        (GENE, {"min_identity": 0.9}, "write 90"),
        (GENE, {"min_coverage": float("nan")}, "min_coverage"),
        (GENE, {"matrix": True, "group_by": "site"}, "not both"),
        (GENE, {"matrix": True, "format": "paf"}, "no positions"),
        (GENE, {"flank": 5, "format": "blast6"}, "flanks"),
        ([("same", GENE), ("same", ALLELE)], {"matrix": True}, "named same"),
    ],
)
def test_bad_requests(database, queries, options, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        database.align_table(queries, **options)
