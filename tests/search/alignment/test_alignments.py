import random
import subprocess

import pytest

import genodb
from genodb._app.search.alignment import alignments, places
from tests.helpers import fasta_of, needs, random_bases
from tests.search.alignment.samples import best_score, mutated, population, replay, store
from tests.strands import reverse_complement


def planted(seed, count, lengths, rates):
    """Genes, and one genome with a changed copy of each in the sequence of the same name."""
    chance, genes, contigs = random.Random(seed), {}, {}
    for number in range(count):
        gene = genes[f"q{number}"] = random_bases(chance, chance.choice(lengths))
        copy = mutated(chance, gene, chance.choice(rates))
        text = (
            random_bases(chance, chance.choice([0, 5, 90]))
            + copy
            + random_bases(chance, chance.randrange(90))
        )
        contigs[f"q{number}"] = chance.choice([text, reverse_complement(text)])
    return genes, contigs


@pytest.fixture
def database(tmp_path):
    with genodb.open(tmp_path / "data", create=True) as opened:
        yield opened


def test_scores_are_those_of_smith_and_waterman(database):
    genes, contigs = planted(1, 100, [80, 150, 400], [0, 0.02, 0.06, 0.1])
    store(database, random_bases(2, 500), {"one": contigs}, pack=False)
    rows = list(database.align(genes, min_identity=60, min_coverage=30))
    assert [(row.query, row.sequence) for row in rows] == [(name, name) for name in genes]
    for row in rows:
        gene, text = genes[row.query], contigs[row.sequence]
        replay(row, gene, text)
        assert row.score == best_score(gene, text if row.strand == "+" else reverse_complement(text))


@pytest.mark.parametrize("size", [10, 25, 45, 90])
def test_a_long_gap_is_bridged(database, size):
    gene, more = random_bases(3, 900), random_bases(4, size)
    contigs = {"longer": gene[:400] + more + gene[400:], "shorter": gene[:400] + gene[400 + size :]}
    store(database, gene, {"one": contigs}, pack=False)
    assert [row.score for row in database.align(gene)] == [1800 - 5 - 2 * size, 1800 - 5 - 4 * size]


def test_two_long_gaps_close_together_are_bridged(database):
    gene = random_bases(3, 900)
    text = gene[:400] + gene[445:465] + gene[510:]
    store(database, gene, {"one": {"chr": text}}, pack=False)
    (row,) = database.align(gene)
    replay(row, gene, text)
    assert row.score == best_score(gene, text)


def test_carriers_of_a_variant_can_be_chosen(database):
    reference = random_bases(5, 400) + "A" + random_bases(6, 800)
    carrier = {"chr": reference[:400] + "G" + reference[401:]}
    store(database, reference, {"plain": {"chr": reference}, "carrier": carrier}, pack=True)
    gene = {"gene": reference[700:1000]}
    assert [row.genome for row in database.align(gene, with_variant="A401G")] == ["carrier"]
    assert (
        database.align_table(gene, matrix=True, with_variant="A401G").read() == b"genome\tgene\ncarrier\t1\n"
    )
    assert not list(database.align(gene, with_variant="A401T"))


@needs("blastn")
def test_what_blastn_finds_is_found(database, tmp_path):
    genes, contigs = planted(5, 400, [50, 70, 120, 250, 500, 1000], [0.05, 0.1, 0.14, 0.17])
    store(database, random_bases(6, 500), {"one": contigs}, pack=True)
    for name, records in ("genes", genes), ("contigs", contigs):
        (tmp_path / name).write_bytes(fasta_of(records.items(), 60))
    command = ["blastn", "-task", "blastn", "-query", "genes", "-subject", "contigs", "-evalue", "1e-3"]
    command += ["-outfmt", "6 qseqid sseqid pident qstart qend qlen score"]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    theirs = [
        (query, subject, float(identity), int(score))
        for query, subject, identity, start, end, length, score in map(str.split, lines)
        if float(identity) >= 80 and int(end) - int(start) + 1 >= 0.8 * int(length)
    ]
    ours = {(row.query, row.sequence): row.score for row in database.align(genes)}
    missed = [row for row in theirs if ours.get(row[:2], 0) < row[3]]
    assert len(theirs) > 250
    assert len(missed) <= len(theirs) // 100
    assert all(identity < 90 for _, _, identity, _ in missed)


@pytest.mark.parametrize("seed", range(4))
def test_rows_are_the_same_loose_and_packed_and_in_small_steps(tmp_path, monkeypatch, seed):
    reference, genes, genomes = population(seed, 16)
    with genodb.open(tmp_path, create=True) as database:
        store(database, reference, genomes, pack=False)
        asked = [{}, {"min_coverage": 5, "min_identity": 70}, {"genomes": ["g3", "g8"], "best": True}]
        loose = [list(database.align(genes, **options)) for options in asked]
        assert {row.query for row in loose[0]} == genes.keys() - {"absent"}
        for row in loose[1]:
            replay(row, genes[row.query], genomes[row.genome][row.sequence])
        with monkeypatch.context() as patch:
            patch.setattr(places, "TASK_BASES", 777)
            assert list(database.align(genes, **asked[1])) == loose[1]
        database.compact()
        assert database.stats().loose_genomes == 0
        assert [list(database.align(genes, **options)) for options in asked] == loose
        monkeypatch.setattr(places, "MOST_ROWS", 20)
        monkeypatch.setattr(places, "TASK_BASES", 777)
        monkeypatch.setattr(alignments, "TABLE_BASES", 1000)
        monkeypatch.setattr(alignments, "TASK_BASES", 3000)
        assert list(database.align(genes, **asked[1])) == loose[1]


def test_every_copy_is_given_and_cut_ones_are_marked(database):
    gene, other = random_bases(7, 500), random_bases(8, 300)
    contigs = {
        "tandem": other + gene + gene + reverse_complement(gene) + other,
        "start": gene[60:] + other,
        "end": reverse_complement(other + gene[:-60]),
        "both": gene[20:-20],
        "changed": other + gene[:-60] + "N" * 200,
    }
    store(database, other + gene, {"one": contigs}, pack=True)
    assert [(row.sequence, row.start, row.end, row.strand, row.cut) for row in database.align(gene)] == [
        ("tandem", 300, 800, "+", "no"),
        ("tandem", 800, 1300, "+", "no"),
        ("tandem", 1300, 1800, "-", "no"),
        ("start", 0, 440, "+", "start"),
        ("end", 0, 440, "-", "end"),
        ("both", 0, 460, "+", "both"),
        ("changed", 300, 740, "+", "no"),
    ]


def test_a_megabase_and_repeats(database):
    chance = random.Random(9)
    query = random_bases(chance, 500_000) + "CA" * 300 + random_bases(chance, 499_400)
    copy = mutated(chance, query, 0.01)
    store(database, query[:5000], {"one": {"long": copy, "repeat": "A" * 3000}}, pack=False)
    (row,) = database.align({"long": query})
    replay(row, query, copy)
    assert row.coverage > 99.99
    assert {row.sequence for row in database.align("A" * 100)} == {"repeat"}


def test_no_copy_in_a_tandem_repeat_is_passed_over(database):
    chance, genes, contigs = random.Random(10), {}, {}
    for number in range(60):
        unit = random_bases(chance, 30)
        genes[f"q{number}"], contigs[f"q{number}"] = unit * 3, mutated(chance, unit * 20, 0.08, gaps=0)
    store(database, random_bases(11, 500), {"one": contigs}, pack=False)
    rows = list(database.align(genes))
    for name, gene in genes.items():
        own = [row for row in rows if row.query == name]
        for start in range(0, 30 * 18, 30):
            if sum(map(str.__eq__, gene, contigs[name][start:])) >= 83:
                shared = max(min(row.end, start + 90) - max(row.start, start) for row in own)
                assert shared >= 36  # half of the shortest row
