"""A thousand people in MinIO and PostgreSQL, beside the same archive in a plain folder."""

import random
import shutil
from statistics import median

from benchmarks.bench import Bench, Store
from benchmarks.datasets import AbsentError, Collection
from benchmarks.fasta import read_records
from benchmarks.processes import GENODB, check, run
from benchmarks.results import BYTES, SECONDS, Result, Row, within
from benchmarks.server import Server, serving
from tests.cluster.object_store import minio_program, running_store
from tests.cluster.postgres_server import running_postgres

METHOD = """\
`move-storage` moves a copy of the folder to MinIO and PostgreSQL, which run on the same two cores. A
server on each archive answers `GET /v1/search` for 32-mers of the reference, once to fill the cache and
then in turns; times are medians, and the pages must be equal. Each region is 100 kb, and is asked for by
a command with an empty cache. Its bytes are those of all the store's replies, and the row has the most of
any region."""


def time_searches(local: Server, remote: Server, queries: list[str]) -> tuple[float, float]:
    times: dict[Server, list[float]] = {local: [], remote: []}
    for query in queries:
        check(
            local.get("/v1/search", q=query) == remote.get("/v1/search", q=query), f"{query} has other hits"
        )
    for number, query in enumerate(queries * 3):
        for server in (local, remote) if number % 2 else (remote, local):
            times[server].append(server.timed_json("/v1/search", q=query)[0])
    return median(times[local]), median(times[remote])


def build(bench: Bench, people: Collection) -> Store:
    store = bench.new_store(people)
    store.pack(people.folder / "cohort.bcf", digests=False)
    return store


def measure(bench: Bench) -> Result:
    if not minio_program():
        raise AbsentError("it needs minio, on PATH or in GENODB_TEST_MINIO; conda-forge has minio-server")
    people, chance, rounds = bench.collection("people"), random.Random(0), bench.scale(200, 10)
    [(header, letters)] = read_records(people.reference)
    windows = (letters[at : at + 32].upper() for at in chance.sample(range(len(letters) - 32), 2 * rounds))
    queries = [text.decode() for text in windows if not text.strip(b"ACGT")][:rounds]
    folder = build(bench, people).folder
    moved = shutil.copytree(folder, bench.folder() / "data")
    with running_store(bench.scratch) as store, running_postgres() as postgres:
        variables = store.variables("people") | {"GENODB_DATABASE_URL": postgres.url()}
        run(*GENODB, "move-storage", "--data", moved, settings=variables)
        stored = sum(store.minio.sizes("people").values())
        with serving(folder) as local, serving(bench.folder(), settings=variables) as remote:
            on_folder, on_store = time_searches(local, remote, queries)
            genome = local.json("/v1/genomes")["genomes"][-1]["name"]
        rows: list[Row] = [
            within("people: a warm search", on_store, SECONDS, "a local folder", on_folder, 1.2)
        ]
        starts = chance.sample(range(len(letters) - 100_000), bench.scale(5, 2))
        regions = [f"{header.split()[0]}:{start + 1}-{start + 100_000}" for start in starts]
        for work, words in (
            ("a region of one genome", ["get", genome]),
            ("`variants` of a region", ["variants"]),
        ):
            fetched = []
            for region in regions:
                before = store.fetched
                cold = run(*GENODB, *words, region, "--data", bench.folder(), settings=variables)
                fetched.append(store.fetched - before)
                check(
                    cold.output == run(*GENODB, *words, region, "--data", folder).output, f"{region} differs"
                )
            rows.append(
                within(f"people: fetched for {work}, cold", max(fetched), BYTES, "the store", stored, 0.1)
            )
    return Result("Object storage", METHOD, rows)
