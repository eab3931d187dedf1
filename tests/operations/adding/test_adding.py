import gzip
import io
import re

import pytest

from genodb._app.formats.sequences.fasta import split_records
from genodb._app.operations.adding import batches as intake
from genodb._app.operations.adding import encoding
from genodb._app.operations.adding.genomes import add_genome, add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload, find_uploads, genome_name
from genodb._app.operations.cohorts.cohorts import list_cohorts, show_cohort
from genodb._app.operations.reading.genomes import remove_genomes, show_genome
from genodb._app.operations.reading.references import delete_reference, list_references, show_reference
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.runtime import parallel
from genodb.errors import ConflictError, InvalidInputError, NotFoundError, TooLargeError
from genodb.models.requests import AddOptions
from tests.helpers import random_bases
from tests.operations.archive_samples import (
    BASES,
    OTHER_BASES,
    OTHER_REFERENCE,
    REFERENCE,
    add,
    add_many,
    blob_of,
    fasta,
    files,
    genome,
    get,
    hits,
    names,
    open_archive,
    scan,
    variant,
)

RECORDS = {f"r{number}": fasta(**{f"r{number}": variant(number)}) for number in range(11)}


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(intake, "BATCH_GENOMES", 3)
    monkeypatch.setattr(encoding, "TASK_RECORDS", 2)


def test_a_genome_comes_back_with_its_details(archive):
    text = fasta(one=variant(1), two="ACGTN")
    added = add(archive, "hCoV-19/Côte d'Ivoire/1|2021", gzip.compress(text), "x", "y", "x")
    assert (added.created, added.fasta_bytes, added.references, added.warnings) == (
        True,
        len(text),
        ["ref"],
        [],
    )
    assert added.stored_bytes == blob_of(archive, added.name).stat().st_size == stats(archive).stored_bytes
    assert get(archive, added.name) == text
    shown = show_genome(archive, added.name)
    assert [(one.name, one.length) for one in shown.sequences] == [("one", len(variant(1))), ("two", 5)]
    assert (shown.cohorts, shown.method, shown.packed, shown.checksum) == (
        ["x", "y"],
        "default",
        False,
        added.checksum,
    )


def test_the_same_content_again_only_joins_cohorts(archive):
    add(archive, "a", genome(0), "x")
    before = files(archive)
    assert not add(archive, "a", gzip.compress(genome(0)), "x", "y").created
    with pytest.raises(ConflictError, match="'a' holds other content"):
        add(archive, "a", genome(1), "z")
    assert files(archive) == before
    assert [(cohort.name, cohort.size) for cohort in list_cohorts(archive).cohorts] == [("x", 1), ("y", 1)]
    assert get(archive, "a") == genome(0)


@pytest.mark.parametrize("name", ["", " ", "x" * 256, "a\tb", "a\nb", "a\0", "\udcff", ".", "a/../b", "a/."])
def test_bad_names_are_refused_and_name_nothing(archive, name):
    with pytest.raises(InvalidInputError, match="genome"):
        add(archive, name, genome(0))
    with pytest.raises(InvalidInputError, match="cohort"):
        add(archive, "a", genome(0), name)
    with pytest.raises(InvalidInputError, match="reference"):
        add_reference(archive, name, io.BytesIO(REFERENCE))
    for show in (show_genome, show_cohort, show_reference):
        # A selection refuses text that is not Unicode, as the client does.
        with pytest.raises(InvalidInputError if (name, show) == ("\udcff", show_genome) else NotFoundError):
            show(archive, name)


@pytest.mark.parametrize("name", ["x" * 255, "HG002#1", "/a//b/", "...", "a\u00a0b", "%2e", "'; --", "株"])
def test_unusual_names_are_ordinary(archive, name):
    add(archive, name, genome(0), name)
    assert show_cohort(archive, name).genomes == names(archive) == [name]
    assert re.fullmatch(r"[0-9a-f]{24}-\d+", blob_of(archive, name).name)


def test_a_far_genome_is_stored_with_the_share_that_matched(archive):
    text = fasta(far=BASES[:1000] + random_bases(1, 3000))
    (warning,) = add(archive, "far", text).warnings
    assert re.search(r"only 2[45]\.\d% of its bases match 'ref'", warning)
    assert get(archive, "far") == text


def test_bad_files_are_reported_and_the_rest_stored(archive):
    add(archive, "taken", genome(9))
    texts = {
        "a": genome(0),
        "reads": b"@r\nACGT\n+\nIIII\n",
        "taken": genome(1),
        "..": genome(2),
        "b": genome(3),
    }
    report = add_many(archive, texts, "x")
    assert [added.name for added in report.genomes] == show_cohort(archive, "x").genomes == ["a", "b"]
    assert {error.name: error.status for error in report.errors} == {"reads": 422, "..": 422, "taken": 409}
    assert blob_of(archive, "a") == blob_of(archive, "b")
    assert sum(added.stored_bytes for added in report.genomes) == blob_of(archive, "a").stat().st_size


@pytest.mark.parametrize("small_genome", [0, 1 << 20])
@pytest.mark.parametrize("largest_held", [100, 3100, 1 << 20])
def test_split_makes_a_genome_of_each_record(archive, small_batches, monkeypatch, largest_held, small_genome):
    monkeypatch.setattr(parallel, "SMALL_GENOME", small_genome)
    monkeypatch.setattr(encoding, "split_records", lambda source, *_: split_records(source, 64, largest_held))
    protein = b">protein\n" + b"MKVLEQPFLIWEEFPQLL" * 20 + b"\n"
    repeats = RECORDS["r0"] + RECORDS["r10"] + fasta(r1=BASES)
    report = add_many(archive, {"all": protein + b"".join(RECORDS.values()) + repeats}, "x", split=True)
    assert [(one.name, one.created) for one in report.genomes if not one.created] == [
        ("r0", False),
        ("r10", False),
    ]
    assert [(error.name, error.status) for error in report.errors] == [
        ("all, record 'protein' at line 1", 422),
        ("all, record 'r1'", 409),
    ]
    assert show_cohort(archive, "x").genomes == list(RECORDS)
    assert {name: get(archive, name) for name in names(archive)} == RECORDS


@pytest.mark.parametrize("largest_held", [100, 1 << 20])
def test_no_record_of_a_corrupt_archive_is_stored(archive, small_batches, monkeypatch, largest_held):
    monkeypatch.setattr(encoding, "split_records", lambda source, *_: split_records(source, 64, largest_held))
    many = b"".join(fasta(**{f"m{number}": variant(number)}) for number in range(60))
    texts = {"first": RECORDS["r0"], "cut": gzip.compress(many)[:-6], "last": RECORDS["r1"]}
    report = add_many(archive, texts, split=True)
    assert names(archive) == [added.name for added in report.genomes] == ["r0", "r1"]
    assert "cut off" in {error.name: error.detail for error in report.errors}["cut"]
    assert len(list(archive.folder.blobs.iterdir())) == 1 + stats(archive).loose_blobs


def test_a_stopped_add_keeps_what_it_reported_and_can_be_rerun(archive, small_batches):
    uploads = [Upload.of_stream(name, io.BytesIO(text)) for name, text in RECORDS.items()]
    outcomes = add_genomes(archive, uploads, AddOptions(pack=False))
    assert next(outcomes).name == "r0"
    outcomes.close()
    assert names(archive) == ["r0", "r1", "r2"]
    assert not list(archive.folder.locks.glob("*.claim"))
    report = add_many(archive, RECORDS, "x")
    assert [added.created for added in report.genomes] == [False] * 3 + [True] * 8
    assert show_cohort(archive, "x").genomes == list(RECORDS)


class Dropped(io.BytesIO):
    def read(self, size):
        if piece := super().read(size):
            return piece
        raise ConnectionResetError


def test_a_failed_upload_leaves_nothing(archive, small_batches, monkeypatch):
    monkeypatch.setattr(encoding, "split_records", lambda source, *_: split_records(source, 64))
    before = files(archive)
    with pytest.raises(ConnectionResetError):
        add_genome(archive, "a", Dropped(genome(0)), AddOptions(cohorts=("x",)))
    with pytest.raises(ConnectionResetError):
        add_reference(archive, "other", Dropped(OTHER_REFERENCE))
    with pytest.raises(ConnectionResetError):
        upload = Upload.of_stream("all", Dropped(b"".join(RECORDS.values()) * 9))
        collect(add_genomes(archive, [upload], AddOptions(pack=False), split=True))
    with open_archive(archive.folder.root, max_upload=1000) as limited, pytest.raises(TooLargeError):
        add(limited, "a", gzip.compress(genome(0)))
    assert (files(archive), names(archive), list_cohorts(archive).total) == (before, [], 0)


def test_progress_counts_every_byte(archive):
    calls = []
    add_many(archive, RECORDS, progress=lambda *call: calls.append(call))
    total = sum(map(len, RECORDS.values()))
    assert calls == sorted(calls)
    assert calls[-1] == ("reading", total, total)


def test_references_must_be_known(archive, tmp_path):
    with (
        open_archive(tmp_path / "empty") as empty,
        pytest.raises(NotFoundError, match="no reference is named"),
    ):
        add(empty, "a", genome(0), references=("ref",))
    add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE))
    assert add(archive, "closest", genome(0)).references == ["ref"]
    with pytest.raises(NotFoundError, match="nearest: 'other'"):
        add(archive, "a", genome(0), references=("othre",))
    with pytest.raises(InvalidInputError, match="magic"):
        add_genomes(archive, [], AddOptions(references=("ref",), method="magic"))


def test_a_genome_may_have_several_references(archive):
    add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE))
    texts = {"a": fasta(chromosome=variant(0), plasmid=variant(1, OTHER_BASES))}
    add(archive, "a", texts["a"], references=("other", "ref"))
    for _ in ("loose", "packed"):
        shown = show_genome(archive, "a")
        assert (shown.references, shown.matched > 0.9) == (["other", "ref"], True)
        assert hits(archive, OTHER_BASES[:30]) == scan(texts, OTHER_BASES[:30]) != []
        compact(archive)


def test_a_reference_is_kept_once_and_only_deleted_when_unused(archive):
    before = files(archive)
    assert not add_reference(archive, "ref", io.BytesIO(REFERENCE)).created
    with pytest.raises(ConflictError, match="other content"):
        add_reference(archive, "ref", io.BytesIO(OTHER_REFERENCE))
    assert files(archive) == before
    add(archive, "a", genome(0))
    shown = show_reference(archive, "ref")
    assert (shown.genomes, shown.sequences[0].name, shown.bases) == (1, "chr1", len(BASES))
    with pytest.raises(ConflictError, match="in use by 1 genome;"):
        delete_reference(archive, "ref")
    remove_genomes(archive, ["a"])
    delete_reference(archive, "ref")
    assert (list_references(archive).total, files(archive)) == (0, set())


def test_an_upload_fails_if_its_reference_is_deleted_meanwhile(archive):
    def delete(stage, done, total):
        if list_references(archive).total:
            delete_reference(archive, "ref")

    with pytest.raises(ConflictError, match="deleted during the upload"):
        add_genome(archive, "a", io.BytesIO(genome(0)), AddOptions(pack=False), delete)
    assert files(archive) == set()


@pytest.mark.parametrize(
    ("filename", "name"),
    [
        ("x/HG1.2.FASTA.gz", "HG1.2"),
        ("a.fna", "a"),
        ("a.txt.xz", "a.txt"),
        ("a.fa.fa", "a.fa"),
        (".fa", ".fa"),
    ],
)
def test_a_genome_is_named_after_its_file(filename, name):
    assert genome_name(filename) == name


def test_folders_are_searched_for_fasta_files(archive, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b">a\nACGT\n")))
    folder = tmp_path / "in"
    (folder / "deep").mkdir(parents=True)
    (folder / "deep" / "loop").symlink_to(folder)
    (tmp_path / "empty").mkdir()
    for name in ("b.fa", "a.fasta", "deep/c.fna", "b.fa.fai", "._b.fa", "README"):
        (folder / name).write_bytes(genome(name))
    paths = [str(folder), str(tmp_path / "empty"), str(tmp_path / "absent.fa")]
    report = collect(add_genomes(archive, find_uploads(paths), AddOptions(pack=False)))
    assert [added.name for added in report.genomes] == ["a", "b", "c"]
    assert [error.name for error in report.errors] == paths[1:]
    with pytest.raises(InvalidInputError, match="--name"):
        find_uploads(["-"])
    with pytest.raises(InvalidInputError, match="one file"):
        find_uploads(paths, "name")
    report = collect(add_genomes(archive, find_uploads([str(folder)], "name"), AddOptions(pack=False)))
    assert not report.genomes and "a name is for one genome" in report.errors[0].detail
