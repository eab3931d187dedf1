"""`export`, `rename` and replacing, on a folder and through a server."""

import csv
import gzip
import io
import tarfile

import pysam
import pytest

import genodb
from genodb._app.operations.reading import export
from genodb._app.runtime import zstd
from genodb._saving import files_in_tar, save_files
from genodb.errors import ConflictError, GenodbError, InvalidInputError, NotFoundError
from tests.api.serving import GENOMES, QUERY, REFERENCE, fasta, serving
from tests.operations.adding.vcf_samples import vcf_text

TEXTS = {name: fasta(sequences) for name, sequences in GENOMES.items()}
NEW = fasta({"chr1": REFERENCE["chr1"][:9000]})
READERS = {None: bytes, "gzip": gzip.decompress, "bgzf": gzip.decompress, "zstd": zstd.decompress}


@pytest.fixture
def writable(folder):
    """A server for each test, since these change what the shared one must keep."""
    with serving(folder.parent) as server:
        yield server


def table_in(folder):
    with (folder / "genomes.tsv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_export_gives_each_genome_and_a_table(client, tmp_path):
    client.import_metadata(b"genome,country,File\none,Peru,reads.fq\n")
    for compress, read in READERS.items():
        paths = client.export(out := tmp_path / str(compress) / "deep", compress=compress)
        rows = table_in(out)
        assert [out / row["file_"] for row in rows] == paths
        assert {row["genome"]: read((out / row["file_"]).read_bytes()) for row in rows} == TEXTS
        assert len(list(out.iterdir())) == len(TEXTS) + 1
    assert rows[0] == dict(genome="one", file_="one.fa.zst", cohorts="plain", country="Peru", File="reads.fq")
    assert [path.name for path in client.export(tmp_path / "some", where="country=Peru")] == ["one.fa"]
    with pytest.raises(NotFoundError):
        client.export(tmp_path / "none", cohorts="unknown")
    assert not (tmp_path / "none").exists()


def test_export_can_be_repeated_but_overwrites_nothing(folder, tmp_path):
    with genodb.open(folder) as archive:
        first, second, *_ = archive.export(tmp_path / "out")
        first.unlink()
        archive.export(tmp_path / "out")
        second.write_bytes(b"mine")
        with pytest.raises(ConflictError, match=r"two\.fa holds something else"):
            archive.export(tmp_path / "out")
    assert (first.read_bytes(), second.read_bytes()) == (TEXTS["one"], b"mine")
    assert not list(first.parent.glob(".*"))


def test_a_genome_of_many_frames_is_one_file_that_htslib_can_index(folder, tmp_path):
    bases = REFERENCE["chr1"] * 250
    with genodb.open(folder) as archive:
        archive.add("long", text := fasta({"chr1": bases}), pack=False)
        for compress, read in READERS.items():
            paths = archive.export(tmp_path / str(compress), genomes=["two", "long"], compress=compress)
            assert [read(path.read_bytes()) for path in paths] == [TEXTS["two"], text]
    with pysam.FastaFile(tmp_path / "bgzf" / "long.fa.gz") as indexed:
        assert indexed.fetch("chr1", 4_500_000, 4_500_100) == bases[4_500_000:4_500_100]


def test_file_names_are_safe_and_distinct():
    names = ["a/b", "a_b", "A_B", "NUL", "con.1", ".x", "-rf", "é:*", "HG002#1", "a~2", "x" * 99, "x" * 98]
    assert export.file_stems(names) == [
        *("a_b~3", "a_b", "A_B~2", "_NUL", "_con.1", "_x", "_rf", "___", "HG002#1", "a_2"),
        *("x" * 80, "x" * 80 + "~2"),
    ]


def test_a_name_from_a_server_never_becomes_a_path(tmp_path):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as tar:
        tar.addfile(tarfile.TarInfo("../outside"))
    with pytest.raises(GenodbError, match="outside"):
        save_files(files_in_tar(iter([content.getvalue()])), tmp_path / "out", None)
    assert not list(tmp_path.iterdir())


def test_rename_keeps_all_but_the_name(client):
    client.import_metadata(b"genome,country\none,Peru\n")
    before, hits = client.genome("one"), [hit.genome for hit in client.search(QUERY)]
    client.rename("one", "a/b#1")
    assert client.genome("a/b#1") == before.model_copy(update={"name": "a/b#1"})
    assert [hit.genome for hit in client.search(QUERY)] == [name.replace("one", "a/b#1") for name in hits]
    assert client.cohort("plain").genomes == ["a/b#1", "two"]
    for old, new, error in (
        ("one", "x", NotFoundError),
        ("two", "a/b#1", ConflictError),
        ("two", "..", InvalidInputError),
    ):
        with pytest.raises(error):
            client.rename(old, new)
    client.add("one", NEW)
    assert client.fasta("a/b#1").read() == TEXTS["one"]


def test_replacing_keeps_cohorts_and_metadata(client):
    client.import_metadata(b"genome,country\none,Peru\n")
    client.compact()
    for text in NEW, TEXTS["two"]:  # in place of a packed genome, and then of a loose one
        with pytest.raises(ConflictError, match="--replace"):
            client.add("one", text)
        assert client.add("one", text, replace=True, cohorts="fresh", pack=False).replaced
        detail = client.genome("one")
        assert (detail.cohorts, detail.metadata) == (["plain", "fresh"], {"country": "Peru"})
        assert client.fasta("one").read() == text
        assert len(list(client.search(QUERY, genomes="one"))) == (text != NEW)
    again = client.add("one", TEXTS["two"], replace=True)
    assert not (again.created or again.replaced)

    files = [("two.fa", NEW), ("two.fasta", TEXTS["one"]), ("one.fa", b">cut\nAC1\n"), ("three.fa", NEW)]
    report = client.add_many(files, replace=True)
    assert [(added.name, added.replaced) for added in report.genomes] == [("two", True), ("three", False)]
    assert "earlier file" in {error.name: error.detail for error in report.errors}["two.fasta"]
    client.compact()
    assert [client.fasta(name).read() for name in ("one", "two")] == [TEXTS["two"], NEW]
    assert client.cohort("plain").genomes == ["one", "two"]
    assert client.verify().ok

    base = REFERENCE["chr1"][0]
    calls = vcf_text([("chr1", 1, base, base + "T", "."), ("chr1", 1, base, base + "G", "1")], ["unknown"])
    files = [("calls.vcf", calls.replace(b"G\t.\t.", b"G\t.\tlow"))]
    assert client.add_many(files, sample="two", replace=True, pass_only=True, missing="N").genomes[0].replaced
    assert client.fasta("two", "chr1:1-9").read().split()[1].decode() == "N" + REFERENCE["chr1"][1:9]
