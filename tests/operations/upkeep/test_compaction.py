import io
import math
import random
import time
from collections import Counter

import pytest

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.reading.genomes import list_genomes, remove_genomes
from genodb._app.operations.upkeep import background
from genodb._app.operations.upkeep import compact as compacting
from genodb._app.operations.upkeep.background import BackgroundCompactor
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.policy import GROWTH, Candidate, next_merge
from genodb._app.operations.upkeep.stats import stats
from genodb._app.store.catalogue.blobs import BlobRow
from tests.helpers import random_bases, wait_for
from tests.operations.archive_samples import (
    COMMON,
    OTHER_REFERENCE,
    REFERENCE,
    add,
    add_many,
    add_numbered,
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


def once(action):
    """A progress callback that acts in the middle of an operation."""
    pending = [action]
    return lambda *progress: pending and pending.pop()()


def test_compact_leaves_one_pack_for_each_reference_and_nothing_else(archive):
    texts = add_numbered(archive, range(3))
    compact(archive)
    texts |= add_numbered(archive, [3]) | add_numbered(archive, [4])
    add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE))
    add(archive, "plasmid", OTHER_REFERENCE, references=("other",))
    report = compact(archive)
    after = stats(archive)
    assert (report.genomes, report.packs_written, report.blobs_removed) == (6, 2, 4)
    assert (after.packs, after.loose_blobs, after.stored_bytes) == (2, 0, report.bytes_after)
    assert sum(one.stored_bytes for one in list_genomes(archive).genomes) == report.bytes_after
    blob_names = {path.name for path in archive.folder.blobs.iterdir()}
    assert len(blob_names) == 4
    assert {path.name.partition(".")[0] for path in files(archive)} == blob_names
    if archive.catalogue.is_sqlite:
        assert archive.folder.catalogue.with_name("catalog.sqlite-wal").stat().st_size == 0
    assert {name: get(archive, name) for name in texts} == texts
    assert compact(archive).packs_written == 0


def test_a_pack_depends_on_its_genomes_alone(archive, tmp_path, monkeypatch):
    """So a removed genome's private variants cannot remain in it."""
    secret = fasta(secret=variant(9) + random_bases("private", 500))
    add(archive, "secret", secret)
    for numbers in ([0], [1, 2], [3]):
        add_numbered(archive, numbers)
        compact(archive)
    remove_genomes(archive, ["secret"])
    compact(archive)
    monkeypatch.setenv("GENODB_THREADS", "1")
    with open_archive(tmp_path / "direct") as direct:
        add_reference(direct, "ref", io.BytesIO(REFERENCE))
        add_numbered(direct, range(4))
        compact(direct)
        assert blob_of(direct, "g0").read_bytes() == blob_of(archive, "g0").read_bytes()


def test_compact_erases_the_names_of_removed_genomes(archive):
    numbers = random.Random(0).sample(range(1000), 400)  # enough, and disordered enough, to split pages
    add_many(
        archive, {"all": b"".join(b">patient%03d\nACGT\n" % number for number in numbers)}, "x", split=True
    )
    remove_genomes(archive, [f"patient{number:03}" for number in numbers[1:]])
    compact(archive)
    everything = b"".join(path.read_bytes() for path in archive.folder.root.rglob("*") if path.is_file())
    assert [number for number in numbers if b"patient%03d" % number in everything] == numbers[:1]


def test_a_small_budget_gives_several_packs_that_then_stay(archive):
    texts = add_numbered(archive, range(12))
    with open_archive(archive.folder.root, pack_memory=12_000) as small:
        assert compact(small).genomes == 12
        assert 3 <= stats(small).packs < 12
        assert compact(small).packs_written == 0
    assert hits(archive, COMMON) == scan(texts, COMMON)


def test_more_blobs_than_may_be_open_still_give_one_pack(archive):
    texts = {}
    for number in range(9):
        texts |= add_numbered(archive, [number])
    archive.files.capacity = 6
    assert hits(archive, COMMON) == scan(texts, COMMON)
    assert compact(archive).packs_written > 1
    assert (stats(archive).packs, hits(archive, COMMON)) == (1, scan(texts, COMMON))


@pytest.mark.parametrize("arrivals", [[1] * 2000, range(300, 0, -1), range(1, 300)])
def test_tiers_keep_both_rewrites_and_packs_logarithmic(arrivals):
    packs, rewrites = {}, Counter()  # the arrivals in each pack, and how often each was written
    for number, weight in enumerate(arrivals):
        candidates = [Candidate(BlobRow(number, "", False, 0, 1, 1, ()), weight, 0)]
        for key, held in packs.items():
            candidates.append(
                Candidate(BlobRow(key, "", True, 0, 1, 1, ()), sum(arrivals[one] for one in held), 0)
            )
        merged = next_merge(candidates, 1 << 40, 1000, thorough=False)
        packs[number] = [one for blob in merged for one in packs.pop(blob.id, [number])]
        rewrites.update(packs[number])
        assert len(packs) <= 2 + math.log(number + 1, 1.5) + math.log(max(arrivals), 1.5)
    assert 1 < max(rewrites.values()) <= 1 + math.log(sum(arrivals) / min(arrivals), GROWTH)


def test_changes_during_compaction_are_kept(archive):
    add_numbered(archive, range(3))

    def change():
        remove_genomes(archive, ["g0", "g1"])
        add(archive, "g1", genome(7))

    compact(archive, once(change))
    texts = {"g2": genome(2), "g1": genome(7)}
    for _ in ("with removed members in the pack", "without"):
        assert {name: get(archive, name) for name in names(archive)} == texts
        assert hits(archive, COMMON) == scan(texts, COMMON)
        compact(archive)
    assert [(view.row.members, view.row.live) for view in archive.snapshot().blobs] == [(2, 2)]


def test_a_pack_whose_genomes_all_left_is_dropped(archive):
    before = files(archive)
    add_numbered(archive, range(2))
    compact(archive, once(lambda: remove_genomes(archive, ["g0", "g1"])))
    assert files(archive) == before


def test_an_interrupted_compaction_changes_nothing(archive):
    add_numbered(archive, range(3))
    before = files(archive)

    def interrupt(stage, done, total):
        if stage == "indexing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compact(archive, interrupt)
    assert files(archive) == before


def test_a_download_outlives_its_blob(archive):
    text = fasta(chr1=variant(0)) * 1500
    add(archive, "a", text)
    chunks = get_fasta(archive, "a").chunks
    remove_genomes(archive, ["a"])
    compact(archive)
    assert b"".join(chunks) == text


def test_a_reader_whose_blob_vanishes_looks_it_up_again(archive, monkeypatch):
    texts = add_numbered(archive, range(2))
    open_blob = archive.files.open_blob
    with open_archive(archive.folder.root) as other:
        for number, read in enumerate((lambda: hits(archive, COMMON), lambda: get(archive, "g0")), 2):
            texts |= add_numbered(archive, [number])
            archive.files.clear()
            overtake = once(lambda: compact(other))
            monkeypatch.setattr(
                archive.files, "open_blob", lambda *row, o=overtake: (o(), open_blob(*row))[1]
            )
            assert read() in (scan(texts, COMMON), texts["g0"])
            assert stats(archive).loose_blobs == 0


@pytest.mark.parametrize(("quiet_seconds", "most_loose"), [(0.02, 1000), (3600, 2)])
def test_a_server_compacts_when_quiet_or_when_blobs_pile_up(archive, monkeypatch, quiet_seconds, most_loose):
    monkeypatch.setattr(background, "MOST_LOOSE_BLOBS", most_loose)
    monkeypatch.setattr(background, "POLL_SECONDS", 0.01)
    with open_archive(archive.folder.root, quiet_seconds=quiet_seconds) as served:
        worker = BackgroundCompactor(served)
        worker.start()
        texts = add_numbered(archive, [0]) | add_numbered(archive, [1])
        wait_for(lambda: stats(archive).loose_blobs == 0)
        worker.stop()
    assert hits(archive, COMMON) == scan(texts, COMMON)


def test_background_compaction_can_be_turned_off(archive):
    add_numbered(archive, [0])
    with open_archive(archive.folder.root, quiet_seconds=0, auto_compact=False) as served:
        worker = BackgroundCompactor(served)
        worker.start()
        time.sleep(0.3)
        worker.stop()
    assert stats(archive).loose_blobs == 1


def test_a_genome_too_heavy_for_any_pack_stays_loose_and_the_rest_are_packed(archive, monkeypatch):
    monkeypatch.setattr(compacting, "LARGEST_MEMORY", 100_000)
    texts = {"far": fasta(chr1=random_bases(1, 30_000)), "near": genome(1)}
    add_many(archive, texts)
    report = compact(archive)
    assert report.genomes == 1
    assert ["'far' differs too much" in reason for reason in report.skipped] == [True]
    assert {name: get(archive, name) for name in texts} == texts
