import gzip
import io

import pytest
import xxhash

from genodb._app.operations.adding.genomes import add_genomes, collect
from genodb._app.operations.adding.haplotypes import Haplotype
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.reading.genomes import show_genome
from genodb._app.operations.upkeep.compact import compact
from genodb._app.store.packs import writer
from genodb.errors import DamagedError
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


def add_files(archive, *texts, pack=False):
    uploads = [Upload.of_stream(f"file{number}", io.BytesIO(text)) for number, text in enumerate(texts)]
    warnings = []
    return collect(add_genomes(archive, uploads, AddOptions(pack=pack), warn=warnings.append), warnings)


@needs_bcftools
@pytest.mark.parametrize(("seed", "pack"), [(100, False), (101, False), (100, True), (102, True)])
def test_files_merge_by_sample_and_equal_the_same_genomes_from_fasta(tmp_path, seed, pack):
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
            pack=pack,
        )
        assert not report.errors
        assert report.warnings.count("sequences without records, left as the reference: 'bare'") == 1
        for _ in ("loose", "packed"):
            assert {name: get(archive, name) for name in names(archive)} == texts
            plain = {name: text.replace(b"U", b"T").replace(b"u", b"t") for name, text in texts.items()}
            assert sorted(hits(archive, "ACGA")) == sorted(scan(plain, "ACGA"))
            compact(archive)
        assert not add(archive, "ann#2", texts["ann#2"]).created


@pytest.mark.parametrize("room", [None, 3])
def test_new_haplotypes_go_straight_into_packs(archive, monkeypatch, room):
    if room:
        monkeypatch.setattr(writer, "weigh", lambda genomes, _: (genomes > room) << 60)
    uploads = [Upload.of_stream("calls", io.BytesIO(vcf_text([SNP])))]
    reported = []
    with monkeypatch.context() as patch:
        patch.setattr(Haplotype, "encode", None)
        for added in add_genomes(archive, uploads, AddOptions(cohorts=("panel",))):
            detail = show_genome(archive, added.name)
            assert (detail.packed, detail.cohorts, detail.method) == (True, ["panel"], "variants")
            assert added.checksum == detail.checksum == xxhash.xxh3_128_hexdigest(get(archive, added.name))
            reported.append((added.name, get(archive, added.name).count(b"N")))
    assert reported == [("ann#1", 1), ("ann#2", 0), ("bob#1", 0), ("bob#2", 1)]
    again = add_files(archive, vcf_text([(*SNP[:4], "1|0 1|1")], ["ann", "cy"]), pack=True)
    assert [added.created for added in again.genomes] == [False, False, True, True]
    assert show_genome(archive, "cy#1").packed


def test_a_pack_that_fails_its_check_leaves_nothing(archive, monkeypatch):
    before = sorted(archive.folder.blobs.iterdir())
    monkeypatch.setattr(writer._Draft, "is_in", lambda *_: False)
    with pytest.raises(DamagedError):
        add_files(archive, vcf_text([SNP]), pack=True)
    assert (names(archive), sorted(archive.folder.blobs.iterdir())) == ([], before)


def test_ploidy_names_the_genomes(archive):
    records = [(*SNP[:4], "1 0|1 0/0/1 ./."), ("chr1", 201, BASES[200], "N", "./. 1 . .")]
    add_files(archive, vcf_text(records, ["one", "two", "three", "none"]))
    unknown = {name: get(archive, name).count(b"N") for name in names(archive)}
    assert unknown == {
        **{"one": 1, "two#1": 1, "two#2": 1, "three#1": 0, "three#2": 0, "three#3": 1},
        **{"none#1": 0, "none#2": 0},
    }


@pytest.mark.parametrize("pack", [False, True])
def test_what_is_skipped_is_reported(archive, pack):
    records = [
        ("chr1", 11, BASES[10:14], BASES[10], "1|0 0|."),
        ("chr1", 12, BASES[11], "N", "1|0 0|0"),
        ("chr1", 50, "N", "<INS>,G]chr1:9]", "1|2 0|0"),
        ("decoy", 5, "A", "C", "1|1 1|1"),
    ]
    assert add_files(archive, vcf_text(records), pack=pack).warnings == [
        "file0: missing calls, left as the reference: 1, the first at chr1:11; --missing N masks them",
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
        (vcf_text([SNP], []), "line 5 has 11 columns, but the header has 8"),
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


@pytest.mark.parametrize(
    ("text", "cause"), [(vcf_text([], contigs="X"), "lists 'X'"), (vcf_text([("X", *SNP[1:])]), "lie on 'X'")]
)
def test_a_file_of_another_reference_is_refused(archive, text, cause):
    (error,) = add_files(archive, text).errors
    assert cause in error.detail
