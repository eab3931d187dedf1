import io
import random
from collections import defaultdict

import pytest

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.cohort_fasta import get_cohort_fasta, pansn_name
from genodb._app.operations.searching.alleles import find_alleles
from genodb._app.operations.upkeep.compact import compact
from genodb.errors import InvalidInputError, NotFoundError
from genodb.models.requests import EVERYTHING, Selection
from tests.helpers import random_bases
from tests.operations.adding.vcf_samples import vcf_text
from tests.operations.archive_samples import add, add_many, fasta, get, open_archive, sequences_in
from tests.strands import reverse_complement

REPEAT = random_bases("repeat", 300)
LONG = random_bases(1, 6000) + REPEAT + random_bases(2, 12_000) + REPEAT + random_bases(3, 6000)


@pytest.fixture
def store(tmp_path):
    with open_archive(tmp_path / "data") as archive:
        add_reference(archive, "ref", io.BytesIO(fasta(other=random_bases(4, 500), chr1=LONG)))
        yield archive


def loose_then_packed(archive):
    yield
    assert compact(archive).packs_written
    yield


def carriers(archive, start, end):
    found = find_alleles(archive, f"chr1:{start + 1}-{end}")
    return {allele.sequence: allele.genomes for allele in found.alleles}, found


def mutated(rng):
    """What stands for each base of the reference, and the places of the edits, which lie well apart."""
    cells, sites = list(LONG), [0, *rng.sample(range(100, len(LONG) - 100, 70), 120), len(LONG) - 1]
    for at in sites:
        kind = rng.choice(["snp", "unknown", "insertion", "deletion"]) if 0 < at < len(LONG) - 1 else "snp"
        size = rng.choice([1, 3, 20])
        if kind == "snp":
            cells[at] = rng.choice("ACGT")
        elif kind == "unknown":
            cells[at : at + size] = "N" * size
        elif kind == "insertion":  # Its last base keeps it from sliding left.
            cells[at] += random_bases(rng, size - 1) + rng.choice("ACGT".replace(LONG[at], ""))
        elif LONG[at] != LONG[at + size]:
            cells[at + 1 : at + 1 + size] = [""] * size
    return cells, sites


@pytest.mark.parametrize("seed", range(3))
def test_alleles_are_what_the_edits_made(store, seed):
    rng = random.Random(seed)
    genomes = {f"g{number}": mutated(rng) for number in range(4)}
    texts = {}
    for number, (name, (cells, _)) in enumerate(genomes.items()):
        bases = "".join(cells)
        texts[name] = fasta(
            junk=random_bases(name, 90), contig=reverse_complement(bases) if number % 2 else bases
        )
    add_many(store, texts)
    regions = [(0, 5), (len(LONG) - 5, len(LONG)), (0, len(LONG)), (6010, 6200), (18_310, 18_500)]
    for _ in range(25):
        edge, size = (
            rng.choice(genomes[f"g{rng.randrange(4)}"][1]) + rng.randint(-1, 3),
            rng.choice([1, 9, 400]),
        )
        start = min(max(edge - rng.choice([0, size]), 0), len(LONG) - 1)
        regions.append((start, min(start + size, len(LONG))))
    for _ in loose_then_packed(store):
        for start, end in regions:
            expected = defaultdict(list)
            for name, (cells, _) in genomes.items():
                expected["".join(cells[start:end])].append(name)
            assert carriers(store, start, end)[0] == expected, (start, end)


def test_genomes_that_lack_break_or_repeat_the_region(store):
    start, end = 10_000, 10_600
    changed = LONG[8000:10_300] + "N" + LONG[10_301:13_000]
    texts = {
        "same": fasta(chr1=LONG),
        "deleted": fasta(chr1=LONG[: start - 200] + LONG[end + 200 :]),
        "lacking": fasta(chr1=LONG[:5000]),
        "broken": fasta(left=LONG[:10_300], right=LONG[10_300:]),
        "inverted": fasta(chr1=LONG[:10_300] + reverse_complement(LONG[10_300:15_000]) + LONG[15_000:]),
        "twice": fasta(chr1=LONG, extra=reverse_complement(changed)),
        "tandem": fasta(chr1=LONG[:13_000] + LONG[8000:]),
        "borrowing": fasta(chr1=LONG[:2000] + LONG[10_100:10_180] + LONG[2000:]),
        "inserted": fasta(chr1=LONG[:10_300] + LONG[1000:1500] + LONG[10_300:]),
    }
    add_many(store, texts)
    for _ in loose_then_packed(store):
        alleles, found = carriers(store, start, end)
        assert alleles == {
            LONG[start:end]: ["same", "twice", "tandem", "borrowing"],
            "": ["deleted"],
            changed[2000:2600]: ["twice"],
            LONG[start:10_300] + LONG[1000:1500] + LONG[10_300:end]: ["inserted"],
        }
        assert (found.partial, found.absent) == (["broken", "inverted"], ["lacking"])
        commonest = found.alleles[0]
        assert (commonest.is_reference, commonest.copies, commonest.frequency) == (True, 5, 0.444444)

        download = get_cohort_fasta(store, Selection(genomes=("twice", "broken")), ["chr1:10001-10600"])
        assert sequences_in(b"".join(download.chunks)) == {
            "twice#0#chr1:10001-10600": LONG[start:end],
            "twice#0#extra:2401-3000/rc": changed[2000:2600],
        }
        assert download.warnings == ["left out, with only a part of chr1:10001-10600: 'broken'"]


def test_an_indel_in_a_run_lies_where_a_normalised_vcf_has_it(store):
    at = LONG.index("CAAAAG", 1000)
    records = [("chr1", at + 1, "CA", "C,CAAA", "1|2 0|0")]
    add_many(store, {"calls": vcf_text(records)})
    add(store, "turned", fasta(chr1=reverse_complement(LONG[: at + 1] + LONG[at + 2 :])))
    for _ in loose_then_packed(store):
        assert carriers(store, at, at + 2)[0] == {
            "C": ["ann#1", "turned"],
            "CAAA": ["ann#2"],
            "CA": ["bob#1", "bob#2"],
        }
        assert list(carriers(store, at + 2, at + 9)[0]) == [LONG[at + 2 : at + 9]]


def test_whole_genomes_come_with_pansn_headers(store):
    add(store, "HG002#1", b">chr1 note\nACgt\nN\n>HG002#1#chr2\nGG\n>empty\n")
    add(store, "two words", fasta(chr1=LONG[:200]))
    expected = b">HG002#1#chr1\nACgtN\n>HG002#1#chr2\nGG\n>HG002#1#empty\n"
    expected += get(store, "two words").replace(b">", b">two_words#0#")
    assert b"".join(get_cohort_fasta(store, EVERYTHING).chunks) == expected
    assert pansn_name("a#b", "c#d") == "a_b#0#c_d"


def test_the_reference_follows_from_the_region_where_it_can(store):
    add_reference(store, "second", io.BytesIO(fasta(chr1=LONG[:900], plasmid=REPEAT)))
    add(store, "one", fasta(chr1=LONG), references=("ref",))
    add(store, "two", fasta(p=REPEAT), references=("second",))
    found = find_alleles(store, "plasmid:11-20")
    assert (found.reference, found.alleles[0].genomes, found.absent) == ("second", ["two"], ["one"])
    with pytest.raises(InvalidInputError, match="name the reference"):
        find_alleles(store, "chr1:1-5")
    assert find_alleles(store, "chr1:1-5", reference="ref").alleles[0].sequence == LONG[:5]
    with pytest.raises(NotFoundError, match="nearest names are chr1"):
        find_alleles(store, "1:1-5")
