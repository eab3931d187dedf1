import io
import shutil

import pytest

from genodb._app.archive.recovery import Recovery
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.searching import search
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb._app.runtime.container import DamagedFileError
from genodb.errors import ConflictError, DamagedError
from genodb.models.requests import SearchMany, Selection
from tests.operations.archive_samples import (
    BASES,
    COMMON,
    REFERENCE,
    add,
    add_many,
    add_numbered,
    blob_of,
    flip_bit,
    genome,
    get,
    hits,
    indexes,
    names,
    open_archive,
    page,
    scan,
)

HARMS = {
    "flipped": flip_bit,
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_blob_is_named_skipped_on_request_and_mended(archive, harm, packed):
    lost = add_numbered(archive, [0, 1], "x")
    if packed:
        compact(archive)
    sound = add_numbered(archive, [2])
    assert verify(archive).ok
    assert hits(archive, COMMON) == scan(lost | sound, COMMON)
    path = blob_of(archive, "g0")
    HARMS[harm](path)

    with pytest.raises(DamagedError, match="genomes 'g0', 'g1' cannot be read"):
        page(archive, COMMON)
    with pytest.raises(DamagedError, match="genome 'g1' cannot be read"):
        get(archive, "g1")
    assert hits(archive, COMMON, Selection(genomes=("g2",))) == scan(sound, COMMON)
    partial = page(archive, COMMON, allow_partial=True)
    assert (partial["total"], partial["skipped"]) == (1, ["g0", "g1"])
    report = verify(archive)
    assert (report.ok, [(one.file, one.genomes) for one in report.damaged]) == (
        False,
        [(f"blobs/{path.name}", ["g0", "g1"])],
    )
    compaction = compact(archive)
    assert (compaction.genomes, len(compaction.skipped)) == (1, 1)

    with pytest.raises(ConflictError):
        add(archive, "g0", genome(5))
    assert [(one.created, one.repaired) for one in add_many(archive, lost).genomes] == [(False, True)] * 2
    assert verify(archive).ok
    assert hits(archive, COMMON, Selection(cohorts=("x",), genomes=("g2",))) == scan(lost | sound, COMMON)
    assert not compact(archive).skipped
    assert (stats(archive).packs, path.exists()) == (1, False)


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_reference_is_named_and_mended(archive, harm):
    (path,) = archive.folder.blobs.iterdir()
    texts = add_numbered(archive, range(2))
    HARMS[harm](path)
    assert [(one.references, one.genomes) for one in verify(archive).damaged] == [(["ref"], ["g0", "g1"])]
    assert page(archive, COMMON, allow_partial=True)["skipped"] == ["g0", "g1"]
    with pytest.raises(DamagedError):
        add(archive, "new", genome(5))
    assert add_reference(archive, "ref", io.BytesIO(REFERENCE)).repaired
    assert (verify(archive).ok, path.exists()) == (True, False)
    assert hits(archive, COMMON) == scan(texts, COMMON)


def test_a_blob_in_place_of_another_is_noticed(archive):
    add_numbered(archive, [0])
    add_numbered(archive, [1, 2])
    shutil.copy(blob_of(archive, "g1"), blob_of(archive, "g0"))
    with pytest.raises(DamagedError, match="'g0'"):
        get(archive, "g0")


@pytest.mark.parametrize("harm", HARMS)
def test_damaged_indexes_are_rebuilt_unseen(archive, harm):
    texts = add_numbered(archive, [0, 1])
    compact(archive)
    texts |= add_numbered(archive, [2])
    checks = (
        lambda: hits(archive, BASES[240:255]) == scan(texts, BASES[240:255]),
        lambda: get(archive, "g0") == texts["g0"],
        lambda: add(archive, "g3", genome(3)).created,
        lambda: compact(archive).genomes == 4,
    )
    for check in checks:
        assert verify(archive).ok
        for path in indexes(archive):
            HARMS[harm](path)
        assert check()


def test_verify_and_compact_rebuild_indexes(archive):
    add_numbered(archive, [0, 1])
    compact(archive)
    built = indexes(archive)
    assert verify(archive).rebuilt == []
    for path in built:
        flip_bit(path)
    report = verify(archive)
    assert (report.ok, report.rebuilt) == (True, [f"index/{path.name}" for path in built])
    shutil.rmtree(archive.folder.index)
    compact(archive)
    assert indexes(archive) == built


@pytest.mark.parametrize("removed", [False, True])
def test_a_stream_goes_on_after_meeting_a_damaged_index(archive, monkeypatch, removed):
    texts = add_numbered(archive, range(3))
    index = next(archive.folder.index.glob("*.tree0"))
    search_many = search.search_many

    def fail_midway(scope, queries, *options):
        monkeypatch.undo()
        yield from search_many(scope, queries[:1], *options)
        add(archive, "late", genome(9))
        if removed:
            remove_genomes(archive, ["g0"])
        raise DamagedFileError(index, "fails its checksum")

    monkeypatch.setattr(search, "search_many", fail_midway)
    table = search.search_table(archive, SearchMany(queries=[("a", COMMON), ("b", "ACGT")], format="tsv"))
    if removed:
        with pytest.raises(ConflictError, match="removed during the search"):
            list(table.chunks)
        return
    assert b"".join(table.chunks).decode().splitlines()[1:] == [
        "\t".join(map(str, (name, *hit)))
        for name, query in (("a", COMMON), ("b", "ACGT"))
        for hit in scan(texts, query)
    ]


def test_an_index_that_never_mends_is_an_error(archive):
    def fail():
        raise DamagedFileError(archive.folder.index / "any.tree0", "fails its checksum")

    with pytest.raises(DamagedError, match=r"any\.tree0"):
        Recovery(archive).run(fail)


def test_an_outdated_catalogue_costs_no_blob(archive, tmp_path):
    archive.close()
    shutil.copy(archive.folder.catalogue, tmp_path / "old")
    add_numbered(archive, [0])
    path = blob_of(archive, "g0")
    archive.close()
    shutil.copy(tmp_path / "old", archive.folder.catalogue)
    with open_archive(archive.folder.root) as restored:
        compact(restored)
        assert (names(restored), path.exists()) == ([], True)
