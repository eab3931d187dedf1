"""Variants that were planted must be found, and those that are found must spell the genomes."""

import os
import random
import subprocess
from collections import Counter
from pathlib import Path

import pytest

import genodb
from genodb._app.search.variants import calling
from genodb.errors import InvalidInputError, NotFoundError
from tests.api.serving import genodb as command
from tests.api.serving import serving
from tests.helpers import fasta_of, needs, random_bases
from tests.strands import reverse_complement

WIDTH = calling.WIDTH


def with_repeats(chance, length):
    text = ""
    while len(text) < length:
        text += random_bases(chance, chance.randint(20, 90))
        text += random_bases(chance, chance.randint(1, 4)) * chance.randint(2, 8)
    return text[:length]


def normalised(reference, start, ref, alt):
    """Tan, Abecasis and Kang, 2015."""
    while not (ref and alt) or (ref[-1] == alt[-1] and (start or min(len(ref), len(alt)) > 1)):
        if ref and alt:
            ref, alt = ref[:-1], alt[:-1]
        else:
            start, ref, alt = start - 1, reference[start - 1] + ref, reference[start - 1] + alt
    while min(len(ref), len(alt)) > 1 and ref[0] == alt[0]:
        start, ref, alt = start + 1, ref[1:], alt[1:]
    return start, ref, alt


def random_variant(chance, reference, start):
    base, size = reference[start], chance.choice([1, 1, 2, 3, 4, 9, 40])
    return chance.choice(
        [
            (start, base, chance.choice("ACGT".replace(base, ""))),
            (start, reference[start : start + 1 + size], base),
            (start, base, base + random_bases(chance, size)),
            (start, base, reference[start : start + 1 + size]),
        ]
    )


def applied(reference, variants):
    """An indel builds on the base before it, whatever that has become."""
    cells = list(reference)
    for start, ref, alt in variants:
        assert reference[start : start + len(ref)] == ref
        kept = int(ref[0] == alt[0] and len(ref) != len(alt))
        cells[start + kept : start + len(ref)] = [""] * (len(ref) - kept)
        cells[start] += alt[kept:]
    return "".join(cells)


def store(folder, reference, genomes):
    archive = genodb.open(folder, create=True)
    archive.add_reference("ref", fasta_of(reference.items(), 60))
    files = [(f"{name}.fa", fasta_of(enumerate(contigs), 60)) for name, contigs in genomes.items()]
    assert not archive.add_many(files, pack=False).errors
    return archive


def rows(archive, *regions, **options):
    return {
        (one.start, one.ref, one.alt): (one.carriers, one.called)
        for one in archive.variants(regions, **options)
    }


def both_ways(archive):
    """The rows, which packing must not change."""
    loose = archive.variants_table(format="vcf").read()
    assert archive.stats().packs == 0
    archive.compact()
    assert archive.stats().packs > 0
    assert archive.variants_table(format="vcf").read() == loose
    return rows(archive)


@pytest.mark.parametrize("seed", range(2))
def test_planted_variants_are_counted_among_the_genomes_that_have_the_place(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    reference = with_repeats(chance, 2 * WIDTH + 3000)
    starts = sorted({*range(WIDTH % 256, len(reference) - 200, 256)} - {0})
    sites = [random_variant(chance, reference, start + chance.randint(-2, 2)) for start in starts]
    carriers, called, genomes = Counter(), Counter(), {}
    for number in range(12):
        first, last = chance.randrange(5), len(sites) - chance.randrange(1, 5)
        hidden = set(chance.sample(range(first + 1, last - 1), 10))
        carried = [index for index in range(first, last) if chance.random() < 0.3 and index not in hidden]
        called.update(set(range(first, last)) - hidden)
        carriers.update(carried)
        unknown = [
            (
                at := starts[index] - 60,
                reference[at : at + 120],
                chance.choice("NRy") * chance.choice([120, 100]),
            )
            for index in hidden
        ]
        whole = applied(reference, [sites[index] for index in carried] + unknown)
        text = whole[starts[first] - 128 : len(whole) - (len(reference) - starts[last] + 128)]
        genomes[f"g{number}"] = [
            reverse_complement(text.upper().replace("R", "N").replace("Y", "N")) if number % 2 else text
        ]
    expected = {
        normalised(reference, *sites[index]): (count, called[index]) for index, count in carriers.items()
    }
    with store(tmp_path, {"chr": reference}, genomes) as archive:
        assert both_ways(archive) == expected
        monkeypatch.setattr(calling, "CALLS_TOGETHER", 100)
        low, high = WIDTH - 700 * seed, WIDTH + 3000
        inside = {
            row: counts for row, counts in expected.items() if row[0] < high and row[0] + len(row[1]) > low
        }
        assert rows(archive, f"chr:{low + 900}-{high}", f"chr:{low + 1}-{low + 1000}") == inside
        for index in chance.sample(sorted(carriers), 10):
            start, ref, alt = sites[index]
            name = f"chr:{start + 1}:{ref}{reference[start + len(ref)]}:{alt}{reference[start + len(ref)]}"
            assert len(list(archive.genomes(with_variant=name))) == carriers[index]


def crowded_haplotypes(chance, reference, count):
    """Clusters of changes that touch, with some at the first and last base."""
    for _ in range(count):
        variants, start = [(0, reference[0], "ACGT".replace(reference[0], "")[0])][: chance.randrange(2)], 40
        while start < len(reference) - 150:
            variants.append(random_variant(chance, reference, start))
            start += len(variants[-1][1]) + chance.choice([0, 0, 1, 2, 5, 12, 20, 150, 300])
        last = len(reference) - 1, reference[-1], "ACGT".replace(reference[-1], "")[0]
        yield variants + [last][: chance.randrange(2)]


@pytest.mark.parametrize("seed", range(2))
def test_crowded_variants_are_normalised_and_spell_their_genome(tmp_path, seed):
    chance = random.Random(seed)
    reference = with_repeats(chance, 6000)
    texts = [applied(reference, variants) for variants in crowded_haplotypes(chance, reference, 6)]
    genomes = {f"f{number}": [text] for number, text in enumerate(texts)}
    genomes |= {f"r{number}": [reverse_complement(text)] for number, text in enumerate(texts)}
    with store(tmp_path, {"chr": reference}, genomes) as archive:
        assert all(normalised(reference, *row) == row for row in both_ways(archive))
        for name in genomes:
            assert applied(reference, rows(archive, genomes=name)) == texts[int(name[1:])]


def bcftools(*arguments):
    return subprocess.run(["bcftools", *map(str, arguments)], capture_output=True, check=True).stdout.decode()


@needs("bcftools")
def test_a_vcf_comes_back_with_the_same_haplotypes(tmp_path):
    chance = random.Random(5)
    reference = {"one": with_repeats(chance, 5000), "two": with_repeats(chance, 900)}
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={name}>" for name in reference)]
    lines += ['##FORMAT=<ID=GT,Number=1,Type=String,Description="">']
    lines += ["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tA\tB\tC"]
    for name, bases in reference.items():
        for start, ref, alt in next(crowded_haplotypes(chance, bases, 1)):
            calls = "{}|{}\t{}|{}\t{}".format(*chance.choices("01", k=5))
            lines.append(f"{name}\t{start + 1}\t.\t{ref}\t{alt}\t.\t.\t.\tGT\t{calls}")
    fasta, given, taken = tmp_path / "ref.fa", tmp_path / "given.vcf", tmp_path / "taken.vcf"
    fasta.write_bytes(fasta_of(reference.items(), 60))
    given.write_text("\n".join([*lines, ""]))
    with genodb.open(tmp_path / "data", create=True) as archive:
        archive.add_reference("ref", fasta)
        archive.add_many([given])
        archive.variants_table(format="vcf").save(taken)
        assert archive.variants_table(format="vcf", genomes="A#2").read().count(b"\tFORMAT\tA#2\n") == 1
    records = [line for line in taken.read_text().splitlines() if line[0] != "#"]
    assert len(records) > 50
    assert [line for line in bcftools("norm", "-f", fasta, taken).splitlines() if line[0] != "#"] == records
    for path in given, taken:
        bcftools("view", "-Ob", "-o", f"{path}.bcf", path)
        bcftools("index", f"{path}.bcf")
    for sample, slot in ("A", 1), ("A", 2), ("B", 1), ("B", 2), ("C", 1):
        spelled = {
            bcftools("consensus", "-f", fasta, "-s", sample, "-H", slot, f"{path}.bcf")
            for path in (given, taken)
        }
        assert len(spelled) == 1


def changed(text, *places):
    return applied(text, [substitution(text, place) for place in places])


def substitution(text, place):
    return place, text[place], "CGTA"["ACGT".index(text[place])]


def test_large_changes_repeats_and_copies(tmp_path):
    repeat, novel = random_bases(1, 1500), random_bases(2, 9000)
    parts = [random_bases(seed, length) for seed, length in ((3, 10_000), (4, 15_000), (5, 60_000))]
    reference = parts[0] + repeat + parts[1] + changed(repeat, *range(100, 1500, 100)) + parts[2]
    converted = reference[:10_000] + reference[26_500:28_000] + reference[11_500:]
    genomes = {
        "inserted": reference[:5000] + novel + reference[5000:],
        "deleted": reference[:30_000] + reference[75_000:],
        "mobile": reference[:WIDTH] + repeat + reference[WIDTH:],
        "converted": converted,
        "plain": changed(reference, 50_000),
    }
    contigs = {name: [text] for name, text in genomes.items()}
    contigs |= {f"{name}-turned": [reverse_complement(text)] for name, text in genomes.items()}
    contigs["twice"] = [changed(reference, 50_000, 51_000), changed(reference, 50_000, 52_000)[48_000:54_000]]
    contigs["fragment"] = [reference, changed(reference, 50_000)[49_800:50_200]]
    contigs["deleted"].append(changed(reference, 31_800)[31_200:32_400])
    contigs["ends-in-repeat"] = [reference[:20_000] + reference[26_500:26_900]]
    expected = {
        normalised(reference, 5000, "", novel): (2, 13),
        normalised(reference, 30_000, reference[30_000:75_000], ""): (2, 12),
        normalised(reference, WIDTH, "", repeat): (2, 10),
        substitution(reference, 50_000): (3, 10),
        **{substitution(reference, place): (2, 13) for place in range(10_100, 11_500, 100)},
    }
    with store(tmp_path, {"chr": reference}, contigs) as archive:
        assert both_ways(archive) == expected
        assert [
            one.name for one in archive.genomes(with_variant=f"{reference[4999]}5000{reference[4999]}{novel}")
        ] == [
            "inserted",
            "inserted-turned",
        ]


def test_a_row_that_joins_two_changes_selects_its_carriers(tmp_path):
    left, unit, right = random_bases(14, 1500), random_bases(13, 200), random_bases(15, 1500)
    genomes = {"one-copy": [left + changed(unit, 50, 100) + right], "plain": [left + unit * 2 + right]}
    with store(tmp_path, {"chr": left + unit * 2 + right}, genomes) as archive:
        ((start, ref, alt),) = [row for row in rows(archive) if len(row[1]) > 1]
        assert ref[0] != alt[0]
        for name in f"{start + 1}:{ref}:{alt}", f"{start}:{unit[49]}{ref}:{unit[49]}{alt}":
            assert [one.name for one in archive.genomes(with_variant=name)] == ["one-copy"]
            assert archive.variant_counts(name).carriers == 1


def test_no_call_where_a_repeat_or_the_reference_is_not_known(tmp_path):
    left, right = random_bases(6, 600) + "C", "G" + random_bases(7, 600)
    reference = left + "A" * 30 + right + "N" * 50 + random_bases(8, 300)
    genomes = {
        "shorter": [left + "A" * 29 + right],
        "filled": [reference.replace("N" * 50, random_bases(9, 50))],
        "ends-inside": [left + "A" * 25],
        "starts-inside": ["A" * 35 + right],
        "masked-inside": [left + "A" * 25 + "NN" + right],
    }
    with store(tmp_path, {"chr": reference}, genomes) as archive:
        assert both_ways(archive) == {(600, "CA", "C"): (1, 2)}


def test_carriers_are_a_selection_like_any_other(tmp_path):
    reference = random_bases(10, 400) + "CGGGT" + random_bases(11, 400)
    texts = {"all": "CAACT", "first": "CAGGT", "none": "CGGGT", "unknown": "CNGGT"}
    genomes = {name: [reference[:400] + text + reference[405:]] for name, text in texts.items()}
    with store(tmp_path, {"chr": reference}, genomes) as archive:
        archive.import_metadata(b"genome,site\nall,=x\nfirst,y\nnone,y\nunknown,z\n")

        def names(*variants, **more):
            return [one.name for one in archive.genomes(with_variant=variants, **more)]

        assert names("G402A") == names("chr:402:g:a") == names("401:CGG:CAG") == ["all", "first"]
        assert names("GGG402AAC") == names("G402A", "chr:G404C") == ["all"]
        assert (names("G402A", where="site=y"), names("G402T")) == (["first"], [])
        for wrong in "D614G", "A402G", "G402G", "G0A", "G9999A", "G402", "":
            with pytest.raises(InvalidInputError, match="the variant"):
                names(wrong)
        with pytest.raises(NotFoundError, match="chr"):
            names("chrr:402:G:A")
        assert archive.variants_table("chr:402-402", group_by="site", format="csv").read().decode() == (
            "sequence,start,end,ref,alt,carriers,called,frequency,group\n"
            "chr,401,402,G,A,1,1,1.0,'=x\nchr,401,402,G,A,1,2,0.5,y\n"
        )
        assert archive.variants(with_variant="G404C").to_pandas()["called"].tolist() == [1, 1, 1]
        assert archive.variants(with_variant="G402T").to_pandas().shape == (0, 8)
        archive.set_cohort("both", ["all", "none"])
        counts = archive.counts(reference[:30], with_variant="G402A")
        assert (counts.total, counts.cohorts["both"].size) == (2, 1)
        archive.remove(with_variant="G404C")
        assert names() == ["first", "none", "unknown"]


@pytest.mark.skipif("GENODB_TEST_DATA" not in os.environ, reason="needs GENODB_TEST_DATA")
def test_the_spike_variant_of_2020_agrees_with_a_search(tmp_path):
    folder = Path(os.environ["GENODB_TEST_DATA"]) / "sars2"
    with genodb.open(tmp_path, create=True) as archive:
        archive.add_reference("wuhan", folder / "reference.fa")
        archive.add_many([folder / "sequences.fasta.xz"], split=True)
        with_g, with_a = (set(archive.counts(f"TTCTTTATCAGG{base}TGTTAACTGCAC").genomes) for base in "GA")
        assert {one.name for one in archive.genomes(with_variant="A23403G")} == with_g
        assert rows(archive, "23403-23403") == {(23402, "A", "G"): (len(with_g), len(with_g | with_a))}
        assert len(with_g) > len(with_a) > 100


def test_the_command_prints_through_a_server_what_a_folder_gives(tmp_path):
    reference = random_bases(12, 600)
    genomes = {"S#1": [changed(reference, 99, 299)], "S#2": [changed(reference, 99)], "T": [reference[200:]]}
    start, ref, alt = substitution(reference, 99)
    with store(tmp_path / "data", {"chr": reference}, genomes) as archive:
        expected = archive.variants_table(format="vcf").read()
    assert f"chr\t{start + 1}\t.\t{ref}\t{alt}\t.\t.\tAC=2;AN=2\tGT\t1|1\t.\n".encode() in expected
    with serving(tmp_path) as server:
        assert command("--url", server.url, "variants", "--format", "vcf").stdout == expected
        table = command("--url", server.url, "variants", "1-200", "--with-variant", f"{ref}100{alt}").stdout
        assert table.splitlines()[1:] == [f"chr\t99\t100\t{ref}\t{alt}\t2\t2\t1.0".encode()]
