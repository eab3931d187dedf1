import io
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.cohorts.cohorts import show_cohort
from genodb._app.operations.cohorts.metadata import export_metadata, import_metadata
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.compact import compact
from genodb.errors import ConflictError, DamagedError, InvalidInputError
from tests.api.serving import genodb
from tests.faults.fault_points import images_during, unfold
from tests.faults.fault_samples import assert_tidy_after_compaction, some, whole_genomes
from tests.operations.archive_samples import (
    OTHER_REFERENCE,
    add,
    add_numbered,
    archive,
    blob_of,
    flip_bit,
    genome,
    open_archive,
)

__all__ = ["archive"]


def genomes_in(folder):
    with open_archive(folder) as restored:
        return whole_genomes(restored)


def test_the_command_backs_up_and_a_copy_restores(archive, tmp_path):
    texts = add_numbered(archive, range(2), "x")
    compact(archive)
    texts |= add_numbered(archive, [2])
    import_metadata(archive, io.BytesIO(b"name\tplace\ng0\tOslo\n"))
    sheet = b"".join(export_metadata(archive).chunks)
    printed = genodb("--data", archive.folder.root, "backup", tmp_path / "new" / "backup").stdout
    assert printed.startswith(b"genomes\t3\nfiles_copied\t3\n")
    archive.close()
    shutil.rmtree(archive.folder.root)
    with open_archive(shutil.copytree(tmp_path / "new" / "backup", archive.folder.root)) as restored:
        assert whole_genomes(restored) == texts
        assert show_cohort(restored, "x").genomes == ["g0", "g1"]
        assert b"".join(export_metadata(restored).chunks) == sheet
        add(restored, "late", genome(9))
        assert backup(restored, tmp_path / "new" / "backup").files_copied == 1
        assert_tidy_after_compaction(restored)


def test_a_backup_copies_what_is_new_and_erases_what_was_removed(archive, tmp_path):
    folder, texts = tmp_path / "backup", add_numbered(archive, range(2))
    assert [backup(archive, folder).files_copied for _ in "ab"] == [2, 0]
    add(archive, "secret", genome(7))
    assert backup(archive, folder).bytes_copied == blob_of(archive, "secret").stat().st_size
    assert genomes_in(folder) == texts | {"secret": genome(7)}
    remove_genomes(archive, ["secret"])
    compact(archive)
    report = backup(archive, folder)
    assert (report.files_copied, report.files_removed, genomes_in(folder)) == (1, 2, texts)
    assert b"secret" not in (folder / "catalog.sqlite").read_bytes()
    os.truncate(folder / "blobs" / blob_of(archive, "g0").name, 50)
    assert (backup(archive, folder).files_copied, genomes_in(folder)) == (1, texts)


def test_a_backup_is_one_moment_of_an_archive_in_use(archive, tmp_path):
    def write():
        for number in range(1, 6):
            add_numbered(archive, [number])
            remove_genomes(archive, [f"g{number - 1}"])
            compact(archive)

    add_numbered(archive, [0])
    with ThreadPoolExecutor(1) as pool:
        writing, finished = pool.submit(write), False
        while not finished:
            finished = writing.done()
            backup(archive, tmp_path / "backup")
            texts = genomes_in(tmp_path / "backup")
            first = int(min(texts)[1:])
            assert texts == {f"g{number}": genome(number) for number in range(first, first + 2)[: len(texts)]}
        writing.result()
    assert list(texts) == ["g5"]


def test_a_blob_that_compaction_deletes_meanwhile_is_not_missed(archive, tmp_path):
    texts = add_numbered(archive, range(2))
    backup(archive, tmp_path / "backup", lambda stage, done, total: done or compact(archive))
    assert genomes_in(tmp_path / "backup") == texts


def test_an_interrupted_backup_leaves_the_last_or_the_new_one(archive, tmp_path):
    folder, before = tmp_path / "backup", add_numbered(archive, [0])
    backup(archive, folder)
    after = before | add_numbered(archive, [1])
    compact(archive)
    during, finished = images_during(folder, lambda: backup(archive, folder))
    for number, image in enumerate(some(during, 3) + finished):
        copy = unfold(image, tmp_path / str(number))
        assert genomes_in(copy) in ([after] if image in finished else [before, after])
        backup(archive, copy)
        assert (len(os.listdir(copy / "blobs")), list(copy.rglob("*.partial*"))) == (2, [])


def test_damage_does_not_replace_a_sound_backup(archive, tmp_path):
    texts = add_numbered(archive, range(2))
    backup(archive, tmp_path / "backup")
    compact(archive)
    flip_bit(blob_of(archive, "g0"))
    with pytest.raises(DamagedError, match="'g0', 'g1' cannot be read"):
        backup(archive, tmp_path / "backup")
    assert genomes_in(tmp_path / "backup") == texts


def test_only_a_new_folder_or_this_archives_backup_is_written(archive, tmp_path):
    folder, texts = tmp_path / "backup", add_numbered(archive, [0])
    backup(archive, folder)
    with pytest.raises(InvalidInputError, match="lies in the data folder"):
        backup(archive, archive.folder.blobs / "inside")
    with open_archive(tmp_path / "other") as other:
        with pytest.raises(ConflictError, match="neither empty nor a backup"):
            backup(archive, other.folder.root)
        for _ in range(5):
            with pytest.raises(ConflictError, match="another archive"):
                backup(other, folder)
            add_reference(other, "ref", io.BytesIO(OTHER_REFERENCE))
    with open_archive(folder) as restored:
        with pytest.raises(ConflictError, match="open in another program"):
            backup(archive, folder)
        texts |= add_numbered(restored, [1])
    with pytest.raises(ConflictError, match="changed after its last backup"):
        backup(archive, folder)
    assert genomes_in(folder) == texts
