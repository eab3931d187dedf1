"""What a new user is likely to type gets the answer that they meant, or a warning."""

import pytest

import genodb
from genodb.errors import InvalidInputError, NotFoundError
from tests.api import serving
from tests.helpers import fasta_of, random_bases

BASES = random_bases(5, 1000)
OTHER = "A" if BASES[500] != "A" else "C"
GENOMES = {
    "a": BASES,
    "b": BASES[:500] + OTHER + BASES[501:],
    "c": BASES[:500] + "N" + BASES[501:],
    "d": BASES[:300],
    "e": BASES,
}
GENE = random_bases(6, 150)


@pytest.fixture
def small(tmp_path):
    with genodb.open(tmp_path, create=True) as opened:
        opened.add_reference("ref", fasta_of([("chr", BASES)], 60))
        opened.add_many([(f"{name}.fa", fasta_of([("s", text)], 60)) for name, text in GENOMES.items()])
        opened.import_metadata(b"id,site,date\na,x,2020-03-01\nb,x,2020-03-09\nc,x,2020-04-01\nd,y|,\n")
        yield opened


def test_every_column_groups(small, tmp_path):
    columns = ["--group-by", "site", "--group-by", "date"]
    printed = serving.genodb("--data", tmp_path, "search", BASES[490:510], *columns).stdout.decode()
    assert [line.split("\t")[1:4] for line in printed.splitlines()[1:]] == [
        ["x|2020-03", "1", "2"],
        ["x|2020-04", "0", "1"],
        ["y\\||", "0", "1"],
        ["|", "1", "1"],
    ]
    assert list(small.counts("ACGT", group_by="site").groups) == ["x", "y|", ""]


def test_a_route_takes_one_column_or_several(writable):
    with genodb.open(writable.url) as client:
        client.import_metadata(b"name,one_,two_\none,p,q\n")
        try:
            for columns, labels in ("one_", ["p", ""]), (["one_", "two_"], ["p|q", "|"]):
                assert list(client.counts("ACGT", group_by=columns).groups) == labels
            asked = "/v1/search/counts?q=ACGT&group_by=one_"
            assert list(writable.curl(asked).json["groups"]) == ["p", ""]
            assert list(writable.curl(f"{asked}&group_by=two_").json["groups"]) == ["p|q", "|"]
        finally:
            client.remove_metadata_column("one_")
            client.remove_metadata_column("two_")


def test_called_leaves_out_unknown_and_uncovered_genomes(small):
    found = small.alleles("501-501", group_by="site")
    assert (found.sequence, found.start, found.end, found.warnings) == ("chr", 500, 501, [])
    assert {one.sequence: (one.frequency, one.called, one.called_frequency) for one in found.alleles} == {
        BASES[500]: (0.4, 3, 0.666667),
        OTHER: (0.2, 3, 0.333333),
        "N": (0.2, 3, None),
    }
    groups = found.alleles[0].called_groups.values()
    assert [(one.called, one.called_frequency) for one in groups] == [(2, 0.5), (0, None), (1, 1.0)]


def test_a_range_needs_a_name_only_where_there_is_a_choice(small):
    with pytest.raises(NotFoundError):
        small.alleles("501")
    small.add_reference("two", fasta_of([("p", GENE), ("q", GENE[::-1])], 60))
    small.add_many([("f.fa", fasta_of([("s", GENE)], 60))], reference="two")
    with pytest.raises(InvalidInputError, match="name the reference"):
        small.alleles("5-6")
    with pytest.raises(NotFoundError):
        small.alleles("5-6", reference="two")


def test_a_lone_position_is_warned_of(small):
    assert "write chr:501-501" in small.alleles("chr:501").warnings[0]
    assert small.alleles("chr:501-").warnings == small.alleles("chr").warnings == []


def test_a_long_query_without_a_hit_points_to_align(client):
    assert "genodb align" in client.search(GENE).warnings[0]
    assert client.counts(GENE).warnings == client.search(GENE).warnings
    assert client.search(GENE[:30]).warnings == client.search(serving.REFERENCE["chr1"][:150]).warnings == []
    for count in False, True:
        assert "the query gene has" in client.search_table({"gene": GENE}, count=count).warnings[0]


def test_the_command_warns_after_other_queries_hits(small, tmp_path):
    done = serving.genodb("--data", tmp_path, "search", BASES[:200], GENE)
    assert done.stdout.count(b"\n") == 6
    assert done.stderr.count(b"genodb align") == 1
