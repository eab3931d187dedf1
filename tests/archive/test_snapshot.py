"""Snapshots, which read packed values, against the catalogue's plain rows."""

import random

import pytest

from genodb._app.archive.snapshot import Snapshot
from genodb._app.operations.cohorts.cohorts import change_cohort
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.compact import compact
from genodb._app.store.catalogue import coding, counters
from genodb.errors import DamagedError
from tests.operations.archive_samples import add, add_numbered, genome, limited_to
from tests.store.catalogue_samples import assert_snapshot_matches_rows


def skip_ids(archive, count):
    with archive.catalogue.change() as connection:
        counters.allocate_ids(connection, count)


@pytest.mark.parametrize("seed", range(3))
def test_refreshed_and_fresh_snapshots_follow_every_change(archive, seed):
    chance, present = random.Random(seed), []
    limited = limited_to(archive, "a", "b")
    for step in range(40):
        choice = chance.random()
        if choice < 0.5 or not present:
            skip_ids(archive, chance.choice([0, 0, 200, 1100]))
            present.append(f"é{step}")
            add(archive, present[-1], genome(step), *chance.sample("abc", chance.randrange(3)))
        elif choice < 0.65:
            # A limited token's removal also reaches the cohorts that it cannot see.
            own = limited.snapshot().names(limited.snapshot().ids).tolist()
            present.remove(gone := chance.choice(present))
            remove_genomes(limited if gone in own else archive, [gone])
        elif choice < 0.92:
            joining, leaving = (chance.choices(present, k=2) for _ in range(2))
            change_cohort(archive, chance.choice("abc"), joining, leaving)
        else:
            compact(archive)
        for one in archive, limited:
            for snapshot in one.snapshot(), Snapshot(one.catalogue, None):
                assert_snapshot_matches_rows(one, snapshot)
        assert archive.snapshot().names(archive.snapshot().ids).tolist() == present


def test_a_snapshot_names_genomes_that_were_erased_after_it(archive):
    add_numbered(archive, range(3))
    snapshot = archive.snapshot()
    remove_genomes(archive, ["g1"])
    compact(archive)
    assert len(archive.snapshot().ids) == 2
    assert snapshot.names(snapshot.ids).tolist() == ["g0", "g1", "g2"]


def test_only_the_pages_of_the_names_asked_for_are_unpacked_and_only_once(archive, monkeypatch):
    for number in range(4):
        add_numbered(archive, [number])
        skip_ids(archive, 1000)
    unpacked = []
    monkeypatch.setattr(
        "genodb._app.archive.genome_names.unpack_names",
        lambda page: unpacked.append(page) or coding.unpack_names(page),
    )
    for number in range(4, 6):
        snapshot = archive.snapshot()
        assert snapshot.names(snapshot.ids[[2, 1, 2]]).tolist() == ["g2", "g1", "g2"]
        add_numbered(archive, [number])
    assert len(unpacked) == 2


def test_a_damaged_value_is_named_as_such(archive):
    add_numbered(archive, [0])
    with archive.catalogue.change() as connection:
        connection.execute("UPDATE blobs SET genome_ids = ?", b"spoilt")
    with pytest.raises(DamagedError, match="catalogue is damaged"):
        archive.snapshot()
