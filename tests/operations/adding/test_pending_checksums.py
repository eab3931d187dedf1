"""Genomes of a VCF are stored without their checksums, and nothing that shows or compares one can tell."""

import io

import pytest
import xxhash

from genodb._app.operations.adding import haplotypes
from genodb._app.operations.adding.genomes import AddOptions, add_genomes, collect
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.reading.genomes import list_genomes, show_genome
from genodb._app.operations.reading.indexed_files import open_file
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.verify import verify
from genodb._app.store.catalogue import blobs, genomes
from genodb._app.store.genome import StoredGenome
from genodb.errors import ConflictError
from tests.operations.adding.vcf_samples import vcf_text
from tests.operations.archive_samples import BASES, add, fasta, get

VARIANTS = vcf_text([("chr1", 101, BASES[100], "N,R", "1 2")])
TEXTS = {
    name: fasta(chr1=BASES[:100] + letter + BASES[101:]) for name, letter in [("ann", "N"), ("bob", "R")]
}
CHECKSUMS = {name: xxhash.xxh3_128_hexdigest(text) for name, text in TEXTS.items()}


def add_files(archive, checksums=False, **texts):
    uploads = [
        Upload.of_stream(name, io.BytesIO(text)) for name, text in (texts or {"calls": VARIANTS}).items()
    ]
    return collect(add_genomes(archive, uploads, AddOptions(pack=False, checksums=checksums)))


def pending(archive):
    with archive.catalogue.read() as connection:
        return len(genomes.without_checksum(connection))


def damage(archive):
    with archive.catalogue.read() as connection:
        (blob,) = blobs.every(connection)
    (archive.folder.blobs / blob.file).unlink()
    archive.files.clear()


def test_no_text_is_made_to_add_or_to_add_again(archive, monkeypatch):
    monkeypatch.setattr(haplotypes, "text_of", None)
    monkeypatch.setattr(StoredGenome, "text", None)
    for created in (True, False):
        assert [(one.created, one.checksum) for one in add_files(archive).genomes] == [(created, "")] * 2
    assert [one.checksum for one in list_genomes(archive, checksums=False).genomes] == ["", ""]


SHOWN = {
    "list": lambda archive, name: {one.name: one.checksum for one in list_genomes(archive).genomes}[name],
    "show": lambda archive, name: show_genome(archive, name).checksum,
    "download": lambda archive, name: get_fasta(archive, name).checksum,
    "file": lambda archive, name: open_file(archive, "genome", name).tag,
}


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("where", SHOWN)
def test_a_checksum_that_is_shown_is_that_of_the_text(archive, monkeypatch, where, read_only):
    monkeypatch.setattr("genodb._app.archive.checksums._unsaved", {})
    add_files(archive)
    monkeypatch.setattr(type(archive.folder), "read_only", read_only)
    for _ in ("computed", "remembered"):
        assert {name: SHOWN[where](archive, name) for name in TEXTS} == CHECKSUMS
        assert pending(archive) == 2 * read_only
        monkeypatch.setattr(StoredGenome, "checksum", None)


@pytest.mark.parametrize("again", [False, True])
def test_a_report_has_them_unless_it_goes_without(archive, again):
    if again:
        add_files(archive)
    assert {one.name: one.checksum for one in add_files(archive, checksums=True).genomes} == CHECKSUMS


def test_compaction_fills_them_in(archive):
    add_files(archive)
    assert verify(archive).ok
    compact(archive)
    assert {one.name: one.checksum for one in list_genomes(archive, checksums=False).genomes} == CHECKSUMS
    assert [one.created for one in add_files(archive).genomes] == [False, False]


def test_a_taken_name_is_compared_by_its_text(archive):
    add_files(archive)
    swapped = vcf_text([("chr1", 101, BASES[100], "R,N", "1 2")])
    assert ["holds other content" in one.detail for one in add_files(archive, calls=swapped).errors] == [
        True
    ] * 2
    with pytest.raises(ConflictError, match="holds other content"):
        add(archive, "ann", TEXTS["bob"])
    assert not add(archive, "ann", TEXTS["ann"]).created


def test_other_variants_that_spell_the_same_text(archive):
    add_files(archive, calls=vcf_text([("chr1", 101, BASES[100:103], f"N{BASES[101]}N", "1 1")]))
    apart = vcf_text([("chr1", at + 1, BASES[at], "N", "1 1") for at in (100, 102)])
    assert [one.created for one in add_files(archive, calls=apart).genomes] == [False, False]


def test_a_fasta_and_a_sample_of_one_name_in_one_command(archive):
    report = add_files(archive, ann=TEXTS["ann"], bob=TEXTS["ann"], calls=VARIANTS)
    assert [(one.name, one.created) for one in report.genomes] == [
        ("ann", True),
        ("bob", True),
        ("ann", False),
    ]
    assert "'bob' holds other content" in report.errors[0].detail


@pytest.mark.parametrize("filled_in", [False, True])
@pytest.mark.parametrize("checksums", [False, True])
def test_the_same_file_mends_damage(archive, filled_in, checksums):
    add_files(archive, filled_in)
    damage(archive)
    assert [one.repaired for one in add_files(archive, checksums).genomes] == [True, True]
    assert {name: get(archive, name) for name in TEXTS} == TEXTS


def test_nothing_else_mends_a_genome_whose_checksum_is_unknown(archive):
    add_files(archive)
    damage(archive)
    with pytest.raises(ConflictError, match="cannot be compared"):
        add(archive, "ann", TEXTS["bob"])
