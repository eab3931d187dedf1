"""What real callers write: filters, missing calls, gVCF blocks, and samples that do not name an isolate."""

import os
import random
import re
import resource

import pytest

import genodb
from tests.helpers import random_bases
from tests.operations.adding.vcf_samples import bcftools, needs_bcftools

_rng = random.Random(6)
SEQUENCES = {"chr1": random_bases(_rng, 300), "chr2": random_bases(_rng, 200)}
CHR1 = SEQUENCES["chr1"]
HEADER = """##fileformat=VCFv4.2
##contig=<ID=chr1>
##contig=<ID=chr2>
##FILTER=<ID=low,Description="">
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=FT,Number=1,Type=String,Description="">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">
##FORMAT=<ID=MIN_DP,Number=1,Type=Integer,Description="">
"""


def vcf(samples, *records):
    """Each record is the columns CHROM POS REF ALT FILTER INFO and so on, with spaces between them."""
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
    rows = [[*columns, "FORMAT", *samples.split()] if samples else columns]
    rows += [[*cells[:2], ".", *cells[2:4], ".", *cells[4:]] for cells in map(str.split, records)]
    return (HEADER + "".join("\t".join(row) + "\n" for row in rows)).encode()


def other(base):
    return base.translate(str.maketrans("ACGT", "CGTA"))


def snp(position, rest="PASS . GT 1", sequence="chr1"):
    base = SEQUENCES[sequence][position - 1]
    return f"{sequence} {position} {base} {other(base)} {rest}"


def edited(*changed, masked=(), sequence="chr1"):
    return "".join(
        "N" if at in masked else other(base) if at in changed else base
        for at, base in enumerate(SEQUENCES[sequence], 1)
    )


def open_with(folder, sequences):
    archive = genodb.open(folder, create=True)
    archive.add_reference("ref", "".join(f">{name}\n{bases}\n" for name, bases in sequences.items()).encode())
    return archive


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with open_with(tmp_path_factory.mktemp("calls"), SEQUENCES) as archive:
        yield archive


@pytest.fixture
def db(shared):
    yield shared
    shared.remove([genome.name for genome in shared.genomes()])


@pytest.fixture(params=["text", pytest.param("binary", marks=needs_bcftools)])
def form(request):
    return bytes if request.param == "text" else lambda text: bcftools("view", "-Ou", stdin=text)


def letters(db, name, sequence="chr1"):
    return "".join(db.fasta(name, sequence).read().decode().split()[1:])


def add(db, files, **options):
    """Each genome's chr1, and the warnings as one text."""
    files = list(files.items()) if isinstance(files, dict) else [("s.vcf", files)]
    report = db.add_many(files, **{"pack": False, "replace": True} | options)
    assert not report.errors
    return {one.name: letters(db, one.name) for one in report.genomes}, "\n".join(report.warnings)


def test_a_clean_file_gets_no_warning(db, form):
    text = vcf("S", snp(5, "PASS . GT:DP:FT 0|1:9:PASS"), snp(5, ". . GT:FT 1/1:.", "chr2"))
    assert add(db, form(text)) == ({"S#1": CHR1, "S#2": edited(5)}, "")


def test_filtered_calls_are_applied_with_a_warning_or_left_out(db, form):
    records = snp(5, "low . GT 0 0"), snp(10, "low . GT 1 0"), snp(20, "PASS . GT:FT 1:PASS 1:lowGQ")
    genomes, warnings = add(db, text := form(vcf("a b", *records)))
    assert genomes == {"a": edited(10, 20), "b": edited(20)}
    assert "filtered calls, applied: 2, the first at chr1:10; --pass-only" in warnings
    genomes, warnings = add(db, text, pass_only=True)
    assert genomes == {"a": edited(20), "b": CHR1}
    assert "filtered calls, left out: 2" in warnings


def test_haploid_and_unphased_calls(db, form):
    records = snp(5, ". . GT 0|1 1|0"), snp(10, ". . GT 0|0 1|1"), snp(20, ". . GT 1 0|0")
    genomes, warnings = add(db, text := form(vcf("m f", *records, snp(30, ". . GT 0|0 1/0"))))
    assert genomes["m#2"] == edited(5)
    assert re.search("haploid calls.*: 'm', the first at chr1:20", warnings)
    assert re.search("without phase.* chr1:30", warnings)
    masked = add(db, text, missing="N")[0]
    assert masked == genomes | {"m#2": edited(5, masked=[20])}
    files = {
        "chr1.vcf": form(vcf("m", snp(5, ". . GT 0|1"))),
        "chr2.vcf": form(vcf("m", snp(7, sequence="chr2"))),
    }
    assert re.search("haploid calls.* chr2:7", add(db, files, missing="N")[1])
    assert letters(db, "m#2", "chr2") == edited(masked=[7], sequence="chr2")


def test_a_gvcf_is_masked_where_it_has_no_call(db, form):
    def block(start, end, rest, alt="<NON_REF>"):
        return f"chr1 {start} {CHR1[start - 1]} {alt} . END={end} {rest}"

    text = vcf(
        "S",
        block(1, 40, "GT:DP:MIN_DP 0:0:0"),  # GATK
        block(41, 99, "GT:DP:MIN_DP 0:12:0"),
        f"chr1 100 {CHR1[99]} {other(CHR1[99])},<NON_REF> . . GT:DP 1:0",
        block(101, 150, "GT:MIN_DP .:2", "<*>"),  # DeepVariant
        snp(120),
        block(151, 160, "GT:MIN_DP 0:0", "<*>"),
        block(161, 170, "GT .", "."),  # Strelka
        f"chr1 171 {CHR1[170:173]} {other(CHR1[170:173])} . . GT .",  # freebayes
        block(174, 180, "DP 0", "<*>"),
        block(181, 290, "DP:MIN_DP 30:9", "<*>"),
    )
    genomes, warnings = add(db, form(text))
    assert genomes == {"S": edited(100, 120)}
    assert "calls with a depth of 0, left as the reference: 3, the first at chr1:1; --missing N" in warnings
    assert "of this gVCF covers, left as the reference: 10" in warnings
    uncalled = {*range(1, 41), *range(101, 181)} - {120}
    for pack in False, True:
        db.remove("S")
        assert add(db, form(text), missing="N", pack=pack)[0] == {"S": edited(100, 120, masked=uncalled)}
        assert not list(db.search(CHR1[:30])) and len(list(db.search(CHR1[40:70]))) == 1
    assert db.verify().ok


@needs_bcftools
@pytest.mark.parametrize("seed", range(3))
def test_both_options_give_what_bcftools_prints(tmp_path, seed):
    rng, records = random.Random(seed), []
    sequences = {
        name: re.sub(".{7}", lambda run: rng.choice([str.lower, str])(run[0]), bases)
        for name, bases in SEQUENCES.items()
    }
    for name, bases in SEQUENCES.items():
        at = 0
        while at < len(bases) - 5:
            base = bases[at]
            ref, alt = rng.choice(
                [(base, other(base))] * 3 + [(bases[at : at + 4], base), (base, base + "GG")]
            )
            verdict = rng.choice(["PASS", ".", "low"])
            genotypes = ["|".join(rng.choices("01" if verdict == "low" else "01.", k=2)) for _ in "ab"]
            records.append(f"{name} {at + 1} {ref} {alt} {verdict} . GT {' '.join(genotypes)}")
            at += len(ref) + rng.choice([0, 0, 1, 9])
    calls = tmp_path / ("calls.bcf" if seed % 2 else "calls.vcf.gz")
    bcftools("view", "-Ob" if seed % 2 else "-Oz", "-o", calls, stdin=vcf("a b", *records))
    bcftools("index", calls)
    with open_with(tmp_path / "data", sequences) as db:
        db.file("ref", reference=True).save(reference := tmp_path / "ref.fa")
        for added in db.add_many(calls, pass_only=True, missing="N", pack=bool(seed)).genomes:
            sample, number = added.name.split("#")
            options = "-M", "N", "-e", 'FILTER="low"', "-s", sample, "-H", number
            assert db.fasta(added.name).read() == bcftools("consensus", "-f", reference, *options, calls)
        assert db.stats().genomes == 4


def test_files_without_genotypes_samples_or_records(db, form):
    genomes, warnings = add(db, text := form(vcf("NORMAL TUMOR", snp(5, "PASS . DP 30 40"))))
    assert genomes == {"NORMAL": CHR1, "TUMOR": CHR1} and "no genotypes" in warnings
    assert add(db, text, missing="N")[0]["TUMOR"] == edited(masked=[5])
    sites = form(vcf("", snp(5, "PASS ."), snp(9, "low ."), f"chr1 20 {CHR1[19]} . . ."))
    genomes, warnings = add(db, {"iso.vcf": sites})
    assert genomes == {"iso": edited(5, 9)} and "no sample column" in warnings
    assert add(db, sites, pass_only=True, sample="mine")[0] == {"mine": edited(5)}
    genomes, warnings = add(db, {"same.vcf": form(vcf("")), "b.vcf": form(vcf("S"))})
    assert genomes == {"same": CHR1, "S": CHR1} and "b.vcf: it has no records" in warnings


def test_a_reference_with_iupac_codes(tmp_path):
    with open_with(tmp_path, {"chr1": "ACRTYGWANCU"}) as db:
        records = (
            "chr1 3 A T . . GT 1",
            "chr1 4 TN T . . GT 1",
            "chr1 7 N NCC . . GT 1",
            "chr1 11 T G . . GT 1",
        )
        assert add(db, vcf("S", *records))[0] == {"S": "ACTTGWCCANCG"}
        for record in "chr1 3 C T . . GT 1", "chr1 1 N T . . GT 1":
            assert "but the reference has" in db.add_many([("t.vcf", vcf("T", record))]).errors[0].detail


EARLY, LATE, WIDE, CHR2 = [snp(10)], [snp(200)], [snp(5), snp(250)], [snp(7, sequence="chr2")]
DELETION = [f"chr1 99 {CHR1[98:100]} {CHR1[98]} . . GT 1"]


@pytest.mark.parametrize(
    ("files", "names", "warning"),
    [
        ({"a.vcf": ("unknown", EARLY), "b.vcf.gz": ("unknown", LATE)}, "a b", "different isolates"),
        ({"a.vcf": ("SAMPLE", EARLY), "b.vcf": ("SAMPLE", [])}, "a b", "different isolates"),
        ({"a.vcf": ("20", WIDE), "b.vcf": ("20", EARLY)}, "a b", "different isolates"),
        ({"r/a/snps.vcf": ("snps", WIDE), "r/b/snps.vcf": ("snps", WIDE)}, "a b", "different isolates"),
        (
            {"a/merge_output.vcf": ("SAMPLE", EARLY), "b/merge_output.vcf": ("SAMPLE", LATE)},
            "a b",
            "isolates",
        ),
        ({"a.vcf": ("/x/aln.bam", EARLY), "b.vcf": ("/x/aln.bam", WIDE)}, "a b", "different isolates"),
        ({"a.vcf": ("./bams/i1.sorted.bam", EARLY), "b.vcf": ("/i2.cram", LATE)}, "i1 i2", "is named 'i1'"),
        ({"a.vcf": ("out/i1/aln.bam", EARLY), "b.vcf": ("out/i2/aln.bam", LATE)}, "i1 i2", "is named 'i1'"),
        ({"a.vcf": ("-", EARLY), "b.vcf": ("Peru/7/2020", LATE)}, "a Peru/7/2020", ""),
        ({"a.vcf": ("unknown", EARLY)}, "unknown", ""),
        ({"chr1.vcf": ("unknown", EARLY), "chr2.vcf": ("unknown", CHR2)}, "unknown", ""),
        ({"a.vcf": ("unknown", EARLY), "b.vcf": ("unknown", CHR2)}, "unknown", "merged"),
        ({"a.vcf": ("S", EARLY), "b.vcf": ("S", CHR2)}, "S", ""),
        ({"a.vcf": ("S", EARLY), "b.vcf": ("S", LATE)}, "S", "merged"),
        ({"s.snps.vcf": ("S", WIDE), "s.indels.vcf": ("S", DELETION)}, "S", ""),
        (
            {
                f"{one}_{name}.vcf": ("default", on)
                for one in "ab"
                for name, on in [("chr1", WIDE), ("chr2", CHR2)]
            },
            "a b",
            "different isolates",
        ),
    ],
)
def test_isolates_are_told_apart_and_a_sample_is_joined(db, files, names, warning):
    genomes, warnings = add(db, {label: vcf(sample, *records) for label, (sample, records) in files.items()})
    assert list(genomes) == names.split()
    remarks = [line for line in warnings.splitlines() if "sample" in line or "merged" in line]
    assert warning in "".join(remarks) and bool(remarks) == bool(warning)
    if len(genomes) == len(files):
        wanted = [edited(*(int(one.split()[1]) for one in records)) for _, records in files.values()]
        assert list(genomes.values()) == wanted
    elif any(records is CHR2 for _, records in files.values()):
        assert {letters(db, name, "chr2") for name in genomes} == {edited(7, sequence="chr2")}


def test_more_isolates_than_open_files(db):
    files = {f"i{at}/snps.vcf": vcf("unknown", snp(at)) for at in range(1, 41)}
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(map(int, os.listdir("/dev/fd"))) + 40, limits[1]))
    try:
        genomes = add(db, files)[0]
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert genomes == {f"i{at}": edited(at) for at in range(1, 41)}


def test_each_patients_tumour_is_its_own(db):
    files = {f"p{at}.vcf": vcf("NORMAL TUMOR", snp(1, ". . GT 0 0"), snp(at, ". . GT 0 1")) for at in (5, 6)}
    assert add(db, files)[0] == {
        "p5_NORMAL": CHR1,
        "p6_NORMAL": CHR1,
        "p5_TUMOR": edited(5),
        "p6_TUMOR": edited(6),
    }


def test_chromosomes_in_two_commands_never_give_halves_without_a_word(db):
    first, second = vcf("S", snp(5, ". . GT 1|1")), vcf("S", snp(7, ". . GT 1|0", "chr2"))
    assert "sequences without records, left as the reference: 'chr2'" in add(db, first)[1]
    errors = db.add_many([("chr2.vcf", second)]).errors
    assert ["in one command with --replace" in error.detail for error in errors] == [True, True]
    assert add(db, {"chr1.vcf": first, "chr2.vcf": second})[0]["S#1"] == edited(5)
    assert letters(db, "S#1", "chr2") == edited(7, sequence="chr2")
    assert "already has 'S#1', 'S#2'" in add(db, vcf("S", *CHR2))[1]


def test_minor_alleles_of_ivar_get_a_warning(db):
    text = vcf("S", *EARLY).replace(b"ID=FT,", b"ID=ALT_FREQ,")
    assert "minor alleles" in add(db, text)[1]


def test_a_header_of_another_assembly_gets_a_warning(db):
    text = vcf("S", *EARLY).replace(b"ID=chr1>", b"ID=chr1,length=301>")
    assert "its header gives chr1 301 bases, but the reference has 300" in add(db, text)[1]
