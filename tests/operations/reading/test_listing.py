import pytest

from genodb._app.operations.cohorts.cohorts import (
    change_cohort,
    delete_cohort,
    list_cohorts,
    set_cohort,
    show_cohort,
)
from genodb._app.operations.reading.genomes import list_genomes, remove_genomes
from genodb._app.operations.upkeep.stats import stats
from genodb.errors import InvalidInputError, NotFoundError
from genodb.models.requests import ListGenomes, Selection
from tests.operations.archive_samples import add, add_numbered, genome, names


def test_pages_skip_and_repeat_nothing_while_genomes_come_and_go(archive):
    add_numbered(archive, range(5))
    first = list_genomes(archive, limit=2)
    remove_genomes(archive, ["g1", "g4"])
    add(archive, "g0b", genome(0))
    second = list_genomes(archive, limit=3, cursor=first.next)
    assert [one.name for one in first.genomes + second.genomes] == ["g0", "g1", "g2", "g3", "g0b"]
    assert (first.total, second.total, second.next) == (5, 4, None)


def test_cursors_belong_to_their_list(archive):
    add_numbered(archive, range(2), "x", "y", "z")
    first = list_cohorts(archive, 2)
    second = list_cohorts(archive, 1, first.next)
    assert ([cohort.name for cohort in first.cohorts + second.cohorts], second.next) == (
        ["x", "y", "z"],
        None,
    )
    for cursor in (first.next, "abc", "é", "A" * 16):
        with pytest.raises(InvalidInputError, match="cursor"):
            list_genomes(archive, cursor=cursor)
    with pytest.raises(InvalidInputError, match="limit"):
        ListGenomes(limit=0)


def test_a_selection_is_a_union_of_known_names(archive):
    add_numbered(archive, range(5))
    assert set_cohort(archive, "x", ["g3", "g1", "g3"]).created
    assert set_cohort(archive, "empty", []).created
    assert names(archive, Selection(cohorts=("x", "empty"), genomes=("g4", "g1"))) == ["g1", "g3", "g4"]
    assert names(archive, Selection(cohorts=("empty",))) == []
    with pytest.raises(NotFoundError, match="no cohort is named 'emtpy'; the nearest: 'empty'"):
        names(archive, Selection(cohorts=("emtpy",)))
    with pytest.raises(NotFoundError, match="no genome is named 'g11'; the nearest: 'g1'"):
        names(archive, Selection(genomes=("g11",)))


def test_changes_are_whole_or_absent(archive):
    add_numbered(archive, range(3), "x")
    for change in (
        lambda: set_cohort(archive, "x", ["g0", "absent"]),
        lambda: change_cohort(archive, "new", add=["g0", "absent"]),
        lambda: change_cohort(archive, "absent", remove=["g0"]),
        lambda: remove_genomes(archive, ["g0", "absent"]),
        lambda: delete_cohort(archive, "absent"),
    ):
        with pytest.raises(NotFoundError, match="'absent'"):
            change()
    assert (show_cohort(archive, "x").genomes, list_cohorts(archive).total) == (["g0", "g1", "g2"], 1)
    assert not change_cohort(archive, "x", add=["g0"], remove=["g1"]).created
    assert show_cohort(archive, "x").genomes == ["g0", "g2"]
    delete_cohort(archive, "x")
    assert (len(names(archive)), list_cohorts(archive).total) == (3, 0)


def test_ids_are_not_used_again(archive):
    add(archive, "a", genome(0))
    (first,) = archive.snapshot().ids
    remove_genomes(archive, ["a"])
    add(archive, "a", genome(0))
    assert archive.snapshot().ids[0] > first


def test_stats_agree_with_the_disk(archive):
    texts = add_numbered(archive, range(3), "x") | add_numbered(archive, [3])
    found = stats(archive)
    assert (found.references, found.genomes, found.cohorts, found.loose_blobs, found.packs) == (1, 4, 1, 2, 0)
    assert found.fasta_bytes == sum(map(len, texts.values()))
    sizes = [
        sum(path.stat().st_size for path in folder.iterdir())
        for folder in (archive.folder.blobs, archive.folder.index)
    ]
    assert [found.stored_bytes + found.reference_bytes, found.index_bytes] == sizes
    assert found.folder_bytes == sum(sizes) + found.catalogue_bytes
    assert found.folder_ratio == round(found.fasta_bytes / found.folder_bytes, 2)
    if archive.catalogue.is_sqlite:
        archive.close()
        files = [path for path in archive.folder.root.rglob("*") if path.is_file()]
        assert found.folder_bytes == sum(path.stat().st_size for path in files)
