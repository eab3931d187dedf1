"""A gene's alleles and carriers, a variant's carriers, and genomes by a part of their name."""

import pytest

import genodb
from genodb.errors import InvalidInputError
from tests.helpers import fasta_of, random_bases
from tests.strands import reverse_complement

REFERENCE = random_bases(1, 1000) + "GCAAAATG" + random_bases(2, 2000)
GENE = REFERENCE[400:700]
OTHER = reverse_complement(REFERENCE[500])
CHANGED = REFERENCE[:500] + OTHER + REFERENCE[501:]
GENOMES = {
    "Plain": REFERENCE,
    "changed": CHANGED,
    "turned": reverse_complement(CHANGED),
    "masked": REFERENCE[:495] + "N" * 10 + REFERENCE[505:],
    "short": REFERENCE[800:1003] + REFERENCE[1004:],
}


@pytest.fixture(scope="module", params=[True, False], ids=["packed", "loose"])
def store(request, tmp_path_factory):
    with genodb.open(tmp_path_factory.mktemp("counts"), create=True) as opened:
        opened.add_reference("ref", fasta_of([("chr", REFERENCE)], 60))
        files = [(f"{name}.fa", fasta_of([("s", bases)], 60)) for name, bases in GENOMES.items()]
        opened.add_many(files, pack=request.param)
        opened.set_cohort("some", ["Plain", "changed", "masked"])
        opened.import_metadata(b"name,site\nPlain,a\nchanged,a\nturned,b\nmasked,b\nshort,b\n")
        yield opened


def shares(counts):
    return {name: (one.carriers, one.size) for name, one in counts.items()}


def test_equal_copies_share_a_number_and_the_commonest_is_first(store, monkeypatch):
    monkeypatch.setattr("genodb._app.operations.searching.align.BASES_A_BATCH", 500)
    rows = store.align({"gene": GENE, "next": REFERENCE[1500:1700]}, alleles=True)
    assert [(one.query, one.genome, one.allele, one.unknown) for one in rows] == [
        ("gene", "Plain", 2, 0),
        ("gene", "changed", 1, 0),
        ("gene", "turned", 1, 0),
        ("gene", "masked", 3, 10),
        *(("next", name, 1, 0) for name in GENOMES),
    ]
    assert not list(store.align("ACGT" * 20, alleles=True))
    with pytest.raises(InvalidInputError, match="alleles"):
        store.align_table(GENE, alleles=True, format="paf")


def test_a_gene_is_counted_by_cohort_and_group(store):
    counts = store.align_counts(GENE, min_identity=99, group_by="site")
    assert counts.genomes == {"Plain": 1, "changed": 1, "turned": 1}
    assert shares(counts.cohorts) == {"some": (2, 3)}
    assert shares(counts.groups) == {"a": (2, 2), "b": (1, 3)}


def test_a_variant_is_counted_among_the_genomes_with_a_call(store):
    name = f"{REFERENCE[500]}501{OTHER}"
    counts = store.variant_counts(name, group_by="site")
    assert (counts.carriers, counts.called, counts.size) == (2, 3, 5)
    assert counts.variants == list(store.variants("chr:501-501"))
    assert shares(counts.cohorts) == {"some": (1, 2)}
    assert shares(counts.groups) == {"a": (1, 2), "b": (1, 1)}

    lacking = store.variant_counts(name, genomes=["Plain", "masked"])
    assert (lacking.carriers, lacking.called, lacking.size) == (0, 1, 2)
    (deletion,) = store.variant_counts("chr:1005:AA:A").variants
    assert (deletion.start, deletion.ref, deletion.carriers, deletion.called) == (1001, "CA", 1, 5)


def test_genomes_are_found_by_a_part_of_their_name(store):
    assert [one.name for one in store.genomes(containing="ED")] == ["changed", "turned", "masked"]
    assert [one.name for one in store.genomes(containing="pl", cohorts="some")] == ["Plain"]
    assert not store.genomes(containing="%")


def test_a_variant_can_name_its_reference(tmp_path):
    with genodb.open(tmp_path, create=True) as opened:
        for name, bases in {"a b": REFERENCE, "other": REFERENCE[:600]}.items():
            opened.add_reference(name, fasta_of([("1", bases)], 60))
            opened.add(f"of {name}", fasta_of([("s", CHANGED[: len(bases)])], 60), reference=name)
        name = f"1:501:{REFERENCE[500]}:{OTHER}"
        with pytest.raises(InvalidInputError, match="REFERENCE:SEQUENCE"):
            opened.variant_counts(name)
        assert [one.name for one in opened.genomes(with_variant=f"a b:{name}")] == ["of a b"]
        assert opened.variant_counts(f"other:{name}").reference == "other"
