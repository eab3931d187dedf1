"""Archives in a real MinIO, opened in this process as by several machines, against a plain folder."""

import io
import multiprocessing
import os
import random
import shutil
from contextlib import ExitStack
from itertools import count

import pytest

import genodb
from genodb._app.archive.cleanup import writing
from genodb._app.archive.settings import Settings
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.move_storage import move_storage
from genodb._app.operations.upkeep.recover import recover
from genodb._app.store.objects import bucket
from genodb._app.store.packs import writer
from genodb._app.store.references import reference
from genodb._folder import LocalDatabase
from genodb.errors import ConflictError, DamagedError, GenodbError, InvalidInputError, UnreachableError
from tests.api.serving import genodb as command
from tests.cluster.object_store import running_store
from tests.cluster.postgres_server import running_postgres
from tests.helpers import random_bases
from tests.operations.archive_samples import COMMON, REFERENCE, fasta, flip_bit, genome

LONG = random_bases("long", 1_500_000)  # Its blob and its indexes have many chunks.


def relative(seed):
    chance, letters = random.Random(seed), list(LONG)
    for at in chance.sample(range(0, len(LONG), 100), 5000):
        letters[at] = chance.choice(["A", "C", "", "GATTACA", "NNN", "acgt"])
    return fasta(chr1="".join(letters), plasmid=random_bases(seed % 2, 300_000))


class Machines:
    """Each call gives another, with an empty cache."""

    def __init__(self, store, postgres, folder, stack):
        self.store, self.postgres, self.folder, self._stack = store, postgres, folder, stack
        self.prefix, self._numbers = f"lab/{folder.name}", count()
        self.url = postgres.url_of_schema(folder.name)
        self.variables = store.variables(self.prefix) | {"GENODB_DATABASE_URL": self.url}
        self.objects = store.minio.objects(self.prefix)

    def settings(self, **changes):
        own = {"data": self.folder / f"cache{next(self._numbers)}", "database_url": self.url}
        return Settings(**own | {"storage": self.variables["GENODB_STORAGE"]} | changes)

    def __call__(self, **changes):
        return self._stack.enter_context(LocalDatabase(self.settings(**changes), create=True))

    def keys(self, part=""):
        return {key for key in self.store.minio.sizes(self.prefix) if key.startswith(part)}

    def spoil(self, key, change):
        self.objects.put(key, change(bytes(self.objects.get(key).bytes())))

    def break_sessions(self):
        self.postgres.run(
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'genodb'"
        )


@pytest.fixture(scope="module")
def services():
    with running_store() as store, running_postgres() as postgres:
        yield store, postgres


@pytest.fixture
def machines(services, tmp_path, monkeypatch):
    store, postgres = services
    store.faults, store.before = {}, lambda *_: None
    for name, value in store.variables("").items():
        if name != "GENODB_STORAGE":
            monkeypatch.setenv(name, value)
    with ExitStack() as stack:
        yield Machines(store, postgres, tmp_path, stack)


def fill_small(database):
    database.add_reference("ref", REFERENCE)
    for number in range(4):
        database.add(f"g{number}", genome(number), pack=number < 3)
    return database


def fill_long(database, packed=3, loose=1):
    database.add_reference("ref", fasta(chr1=LONG))
    for number in range(packed + loose):
        if number == packed:
            database.compact()
        database.add(f"g{number}", relative(number), pack=False)
    return database


def text(database, name, *regions):
    return database.fasta(name, regions).read()


def cached(database):
    return [path for path in database._archive.folder.root.glob("cache/*/*/*") if "lock" not in path.name]


def blob_bytes(folder):
    return sorted(path.read_bytes() for path in (folder / "blobs").iterdir())


def flipped(content):
    return content[:100] + bytes([content[100] ^ 1]) + content[101:]


QUESTIONS = [
    lambda one: text(one, "g1", "chr1:700001-700500"),
    lambda one: text(one, "g3"),
    lambda one: list(one.search(LONG[900_010:900_040])),
    lambda one: list(one.search(LONG[262_130:262_160], mismatches=2, flank=40)),
    lambda one: list(one.search(LONG[524_270:524_310], edits=2)),
    lambda one: list(one.search(random_bases(0, 300_000)[250_000:250_030])),
    lambda one: list(one.loci(LONG[1_200_010:1_200_030], mismatches=2)),
    lambda one: list(one.matches(LONG[1_000_000:1_000_400])),
    lambda one: list(one.align(LONG[786_000:787_500])),
    lambda one: one.variants_table("chr1:255001-270000").read(),
]


def test_a_cold_cache_answers_and_writes_as_a_folder_does(machines, tmp_path, monkeypatch):
    monkeypatch.setattr(reference.kmer_table, "STORED", 1)
    monkeypatch.setattr(writer, "PIECE_BLOCKS", [4000])
    with genodb.open(tmp_path / "plain", create=True) as plain:
        fill_long(plain)
        fill_long(machines())
        stored = machines.store.minio.sizes(machines.prefix)
        assert {key.partition(".")[2] for key in stored} >= {"", "tree0", "kmers", "leads", "tiles1"}
        for number, ask in enumerate(QUESTIONS):
            before = machines.store.fetched
            assert ask(machines()) == (expected := ask(plain)) and expected, number
            assert number or machines.store.fetched - before < sum(stored.values()) / 4
        assert machines.store.minio.sizes(machines.prefix) == stored
        assert machines().stats().index_bytes == plain.stats().index_bytes

        for number, method in enumerate(["default", "fast", "ADAPTIVE"], 4):
            for one in plain, machines():
                one.add(f"g{number}", relative(number), method=method, pack=False)
        for step in "loose", "packed":
            backup(machines()._archive, tmp_path / step)
            assert blob_bytes(tmp_path / step) == blob_bytes(tmp_path / "plain")
            assert machines().compact() == plain.compact()


def test_a_warm_cache_fetches_nothing_mends_itself_and_keeps_its_bound(machines):
    ask = QUESTIONS[2]
    expected, warm = ask(fill_long(machines(), 2)), machines()
    assert ask(warm) == expected
    before = machines.store.fetched
    assert (ask(warm), machines.store.fetched) == (expected, before)
    assert text(warm, "g0") == relative(0)
    for share in 0.3, 0.6, 0.99999:
        for path in cached(warm):
            flip_bit(path, share)
        assert (text(warm, "g0"), ask(warm)) == (relative(0), expected)
    for path in cached(warm):
        os.truncate(path, path.stat().st_size // 2)
    assert (text(warm, "g0"), ask(warm)) == (relative(0), expected)
    shutil.rmtree(warm._archive.folder.root / "cache")
    assert ask(warm) == expected

    bound = 1 << 20
    small = machines(cache_size=bound)
    assert sum(machines.store.minio.sizes(machines.prefix).values()) > 2 * bound
    for step in small.verify, lambda: small.add("g9", relative(9)), small.compact, lambda: ask(small):
        step()
        assert sum(path.stat().st_blocks * 512 for path in cached(small)) <= bound
    assert text(small, "g9") == relative(9)


def test_a_search_goes_on_through_another_machines_compaction(machines):
    other = fill_long(machines(), 2)
    queries = [(f"q{at}", LONG[at : at + 25]) for at in range(0, len(LONG), 3000)]
    expected, old = other.search_table(queries).read(), machines.keys("blobs/")
    reader, requests = machines(), count()

    def compact_once(method, path):
        if next(requests) == 12:
            other.compact()

    machines.store.before = compact_once
    assert reader.search_table(queries).read() == expected
    assert len(old - machines.keys()) == 2

    chunks, late, requests = iter(machines().fasta("g0")), machines(), count()
    first = next(chunks)

    def remove_once(method, path):
        if next(requests) == 3:
            other.remove(["g1"])
            other.compact()

    machines.store.before = remove_once
    assert late.search_table(queries).read() == other.search_table(queries).read() != expected
    assert first + b"".join(chunks) == relative(0)
    list(reader.search(COMMON))
    assert {f"{path.parent.name}/{path.name}" for path in cached(reader)} <= machines.keys()


def test_a_damaged_object_is_named_or_rebuilt_though_the_cache_is_sound(machines):
    one = fill_small(machines())
    expected, keys = list(one.search(COMMON)), machines.keys()
    for change in flipped, lambda content: content[:50], lambda _: b"":
        for key in machines.keys("index/"):
            machines.spoil(key, change)
        assert list(machines().search(COMMON)) == expected
    machines.objects.delete(list(machines.keys("index/")))
    assert one.verify().ok and machines.keys() == keys
    (loose,) = (view.row.file for view in one._archive.snapshot().blobs if not view.row.packed)
    machines.spoil(f"blobs/{loose}", flipped)
    assert [damage.genomes for damage in one.verify().damaged] == [["g3"]]
    for attempt in lambda: text(machines(), "g3"), lambda: backup(one._archive, machines.folder / "backup"):
        with pytest.raises(DamagedError, match="g3"):
            attempt()
    assert one.add("g3", genome(3)).repaired
    assert text(machines(), "g3") == genome(3)


def test_a_writer_that_lost_its_lock_commits_nothing_and_what_it_left_is_collected(machines):
    writer_, other = fill_small(machines()), machines()
    other.compact()
    keys = machines.keys()

    def lose_the_session_once_uploaded(method, path):
        if method == "PUT":
            machines.store.before = lambda *_: None
            machines.break_sessions()
            other.compact()  # It takes the writer for dead, just before the blob arrives.

    machines.store.before = lose_the_session_once_uploaded
    with pytest.raises(UnreachableError, match="not stored"):
        writer_.add("g9", genome(9), pack=False)
    assert machines.keys() == keys and len(list(other.genomes())) == 4

    with writing(writer_._archive) as drafts:
        machines.objects.put(early := f"blobs/{drafts.name_file()}", b"of a living writer")
        other.compact()
        assert machines.keys() == keys | {early}
        machines.break_sessions()
        other.compact()
        assert machines.keys() == keys
    machines.objects.put(early, b"an upload that was on its way")
    machines.objects.put(stranger := "blobs/unknown-0", b"of a later state of the catalogue")
    other.compact()
    assert machines.keys() == keys | {stranger}
    assert writer_.add("g9", genome(9)).created


def test_one_machine_compacts_at_a_time(machines):
    one, other = machines()._archive.folder, machines()._archive.folder
    with one.compaction_lock(wait=True):
        for folder in one, other:
            with folder.compaction_lock(wait=False) as held:
                assert not held
    with (
        one.keeping_blobs(),
        other.keeping_blobs(),
        machines()._archive.folder.compaction_lock(wait=False) as held,
    ):
        assert not held
    with other.compaction_lock(wait=False) as held:
        assert held
    assert machines.postgres.run("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'") == [(0,)]


def test_large_files_go_in_parts_through_faults_and_an_outage_is_no_damage(machines, monkeypatch):
    one = fill_small(machines())
    monkeypatch.setattr(bucket, "PART_BYTES", 5 << 20)
    machines.store.faults = {"busy": 0.15, "cut": 0.15, "mute": 0.05}
    store, content = one._archive.folder.bucket, random.Random(0).randbytes(11 << 20)
    for _ in range(3):
        store.put("large", io.BytesIO(content))
        assert b"".join(store.stream("large")) == content
    monkeypatch.setattr(bucket, "ATTEMPTS", 1)
    machines.store.faults = {}
    cold, keys = machines(), machines.keys()
    machines.store.faults = {"busy": 1}
    for attempt in lambda: list(cold.search(COMMON, allow_partial=True)), cold.verify, cold.compact:
        with pytest.raises(UnreachableError, match="Slow down"):
            attempt()
    machines.store.faults = {}
    assert machines.keys() == keys and cold.verify().ok


@pytest.mark.parametrize("start", ["sqlite", "postgres"])
def test_an_archive_moves_there_and_back(machines, start, tmp_path):
    folder = tmp_path / "data"
    plain = fill_small(
        machines(data=folder, storage=None, **{"database_url": None} if start == "sqlite" else {})
    )
    plain.set_cohort("some", ["g1", "g3"])
    expected, before = list(plain.search(COMMON, cohorts="some")), blob_bytes(folder)
    with pytest.raises(ConflictError, match="move-storage"):
        machines(data=folder)

    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        move_storage(machines.settings(data=folder), interrupt)
    assert text(machines(data=folder, storage=None), "g3") == genome(3)
    assert b"files_copied" in command("move-storage", "--data", folder, **machines.variables).stdout
    assert not (folder / "blobs").exists()
    (folder / "blobs").mkdir()
    with pytest.raises(GenodbError):  # It was left running.
        plain.add("late", genome(9), pack=False)
    for there in machines(), machines(data=folder):
        assert list(there.search(COMMON, cohorts="some")) == expected
    command("backup", tmp_path / "back", "--data", tmp_path / "empty", **machines.variables)
    assert blob_bytes(tmp_path / "back") == before
    with genodb.open(tmp_path / "back") as back:
        assert list(back.search(COMMON, cohorts="some")) == expected


def test_a_lost_database_is_recovered_from_the_store(machines):
    expected = list(fill_small(machines()).search(COMMON))
    machines.url = machines.postgres.url_of_schema("replacement")
    assert recover(machines.settings()).genomes == 4
    assert list(machines().search(COMMON)) == expected
    assert machines().add("g9", genome(9)).created and machines().verify().ok


def test_wrong_settings_are_explained(machines, monkeypatch):
    one, elsewhere = fill_small(machines()), machines.postgres.url_of_schema("elsewhere")
    machines.objects.put("used/index/mine", b"of another program")
    for changes, error, words in [
        ({"storage": None}, ConflictError, "set GENODB_STORAGE"),
        ({"database_url": None}, InvalidInputError, "GENODB_DATABASE_URL"),
        ({"database_url": elsewhere}, ConflictError, "holds an archive already"),
        ({"storage": "s3://genodb/other"}, ConflictError, "belongs to another"),
        (
            {"storage": f"s3://genodb/{machines.prefix}/used", "database_url": elsewhere},
            ConflictError,
            "empty",
        ),
        ({"storage": "s3://absent", "database_url": elsewhere}, GenodbError, "bucket does not exist"),
    ]:
        with pytest.raises(error, match=words):
            machines(**changes)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    with pytest.raises(GenodbError, match="keys") as refusal:
        machines()
    assert "wrong-secret" not in str(refusal.value)
    for url in "bucket/prefix", "s3://", "s3://key:secret@bucket", "s3://bucket/../up", "s3://bucket//twice":
        monkeypatch.setenv("GENODB_STORAGE", url)
        with pytest.raises(InvalidInputError, match="s3://BUCKET/PREFIX"):
            Settings.from_environment()

    def in_child():
        with pytest.raises(GenodbError, match="spawn"):
            one.stats()

    (child := multiprocessing.get_context("fork").Process(target=in_child)).start()
    child.join(60)
    assert child.exitcode == 0


def test_a_lost_database_is_recovered_from_the_objects(machines):
    texts, first = {"packed": genome(0), "loose": genome(1)}, machines()
    first.add_reference("ref", REFERENCE)
    for name, text in texts.items():
        first.add(name, text, pack=name == "packed")
    machines.url = machines.postgres.url_of_schema(f"{machines.folder.name}_new")
    assert recover(machines.settings()).errors == []
    machines().compact()
    assert {name: machines().fasta(name).read() for name in texts} == texts
    assert not recover(machines.settings()).rebuilt
