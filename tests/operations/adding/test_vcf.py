import gzip
import io

import pytest

from genodb._app.operations.adding.genomes import add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.upkeep.compact import compact
from genodb.models.requests import AddOptions
from tests.operations.adding.vcf_samples import (
    SAMPLES,
    awkward_records,
    awkward_reference,
    bcftools,
    consensus,
    needs_bcftools,
    vcf_text,
)
from tests.operations.archive_samples import BASES, add, fasta, get, hits, names, open_archive, scan

SNP = ("chr1", 101, BASES[100], "N", "1|0 0|1")


def add_files(archive, *texts):
    uploads = [Upload.of_stream(f"file{number}", io.BytesIO(text)) for number, text in enumerate(texts)]
    warnings = []
    return collect(add_genomes(archive, uploads, AddOptions(pack=False), warn=warnings.append), warnings)


@needs_bcftools
@pytest.mark.parametrize("seed", [100, 101])
def test_files_merge_by_sample_and_equal_the_same_genomes_from_fasta(tmp_path, seed):
    sequences, reference = awkward_reference(seed)
    records = awkward_records(seed, sequences)
    wanted = {f"{sample}#{number}": (sample, number) for sample in SAMPLES for number in (1, 2)}
    printed = consensus(tmp_path, reference, vcf_text(records, contigs=sequences), wanted.values())
    texts = dict(zip(wanted, printed, strict=True))
    first = [record for record in records if record[0] == "chr1"]
    swapped = [(*one[:4], " ".join(one[4].split()[::-1]), one[5]) for one in records if one[0] != "chr1"]
    with open_archive(tmp_path / "data") as archive:
        add_reference(archive, "ref", io.BytesIO(reference))
        report = add_files(
            archive,
            bcftools("view", "-Ob", stdin=vcf_text(swapped, SAMPLES[::-1], sequences)),
            gzip.compress(vcf_text(first[:20])),
            vcf_text(first[20:]).replace(b"\n", b"\r\n"),
        )
        assert not report.errors
        assert report.warnings.count("sequences without records, left as the reference: 'bare'") == 1
        for _ in ("loose", "packed"):
            assert {name: get(archive, name) for name in names(archive)} == texts
            plain = {name: text.replace(b"U", b"T").replace(b"u", b"t") for name, text in texts.items()}
            assert sorted(hits(archive, "ACGA")) == sorted(scan(plain, "ACGA"))
            compact(archive)
        assert not add(archive, "ann#2", texts["ann#2"]).created


def test_ploidy_names_the_genomes(archive):
    records = [(*SNP[:4], "1 0|1 0/0/1 ./."), ("chr1", 201, BASES[200], "N", "./. 1 . .")]
    add_files(archive, vcf_text(records, ["one", "two", "three", "none"]))
    unknown = {name: get(archive, name).count(b"N") for name in names(archive)}
    assert unknown == {
        **{"one": 1, "two#1": 1, "two#2": 1, "three#1": 0, "three#2": 0, "three#3": 1},
        **{"none#1": 0, "none#2": 0},
    }


def test_what_is_skipped_is_reported(archive):
    records = [
        ("chr1", 11, BASES[10:14], BASES[10], "1|0 0|."),
        ("chr1", 12, BASES[11], "N", "1|0 0|0"),
        ("chr1", 50, "N", "<INS>,G]chr1:9]", "1|2 0|0"),
        ("decoy", 5, "A", "C", "1|1 1|1"),
    ]
    assert add_files(archive, vcf_text(records)).warnings == [
        "file0: missing calls, left as the reference: 1, the first at chr1:11",
        "file0: skipped calls of alleles without bases, such as <INS> or breakends: 2, the first at chr1:50",
        "file0: skipped records on sequences that the reference lacks: 1, on 'decoy'",
        "skipped calls that overlap an earlier variant: 1, the first at chr1:12 in ann#1",
    ]
    assert get(archive, "ann#1") == fasta(chr1=BASES[:11] + BASES[14:])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (vcf_text([("1", *SNP[1:])]), "'1' that the reference calls 'chr1'"),
        (vcf_text([("chr1", 101, "NN", "A", "0|1 0|0")]), f"is NN, but the reference has {BASES[100:102]}"),
        (vcf_text([("chr1", 101, "NN", "A", "0|0 0|0")]), "REF at chr1:101"),
        (vcf_text([("chr1", 3001, "A", "C", "0|1 0|0")]), "past the end of chr1, which has 3,000 bases"),
        (vcf_text([(*SNP[:4], "0|2 0|0")]), "names an allele that ALT lacks"),
        (vcf_text([SNP, (*SNP[:4], "0|x 0|0")]), "line 6 has a malformed genotype"),
        (vcf_text([SNP, (SNP[0], "x", *SNP[2:])]), "line 6 has a malformed CHROM, POS"),
        (vcf_text([SNP, SNP])[:-6], "line 6 has 10 columns"),
        (gzip.compress(vcf_text([SNP] * 9000))[:-9], "cut off"),
        (vcf_text([], []), "no samples"),
        (vcf_text([SNP], ["ann", "ann"]), "'ann' has two columns"),
        (b"##fileformat=VCFv4.2\n", "no #CHROM line"),
        (b"BCF\x02\x02\xff\0\0\0##", "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_others_that_it_would_merge_with(archive, text, cause):
    report = add_files(archive, vcf_text([SNP]), text, fasta(chr1=BASES))
    details = {error.name: error.detail for error in report.errors}
    assert cause in details["file1"]
    assert "would lack the variants of 'file1'" in details["file0"]
    assert names(archive) == ["file2"]


@pytest.mark.parametrize(("records", "cause"), [([], "no records"), ([("X", *SNP[1:])], "lie on 'X'")])
def test_a_file_that_changes_nothing_is_refused(archive, records, cause):
    (error,) = add_files(archive, vcf_text(records)).errors
    assert cause in error.detail
