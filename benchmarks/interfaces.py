"""What each way of asking costs: a whole command, `genodb.open`, and a DataFrame."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

import genodb
from benchmarks import peers
from benchmarks.answers import draw_queries
from benchmarks.bench import Bench
from benchmarks.datasets import Collection
from benchmarks.download import draw_regions
from benchmarks.processes import GENODB, check, run, timed, warm
from benchmarks.results import SECONDS, Result, Row, within
from benchmarks.server import serving

METHOD = """\
All work is on packed human600. The sides take turns, their answers must be equal, and times are medians.
Commands are whole processes, and the release reads a store that it wrote. Over HTTP, `genodb.Client` asks
the same questions as `genodb.open` does of the folder. The DataFrame and the TSV both come from the folder,
and include the search."""


def take_turns(questions: Sequence[Any], *sides: Callable[[Any], object]) -> list[float]:
    times = []
    for question in questions:
        seconds, answers = zip(*(timed(partial(side, question)) for side in sides), strict=True)
        check(all(answer == answers[0] for answer in answers), f"the sides disagree on {question}")
        times.append(seconds)
    return [median(column) for column in zip(*times, strict=True)]


def command_rows(bench: Bench, human: Collection) -> list[Row]:
    folder, released = bench.store(human).folder, peers.released_store(bench, human)
    sides = [lambda words: run(*GENODB, *words, "--data", folder).output]
    if released:
        warm(released)
        sides.append(lambda words: peers.run_released(bench, *words, "--data", released).output)
    count, rows = bench.scale(15, 2), []
    commands = {
        "`genodb search --count` of a 32-mer": [
            ("search", "--count", q) for q in draw_queries(human, count, 32)
        ],
        "`genodb get` of 1 kb": [("get", each.genome, each.label) for each in draw_regions(human, count)],
    }
    for work, questions in commands.items():
        ours, *theirs = take_turns(questions, *sides)
        rows.append(within(work, ours, SECONDS, peers.RELEASE, theirs[0] if theirs else None, 0.4))
    return rows


def library_rows(bench: Bench, human: Collection) -> list[Row]:
    folder, count, rows = bench.store(human).folder, bench.scale(300, 10), []
    with (
        serving(folder) as server,
        genodb.Client(f"http://127.0.0.1:{server.port}") as there,
        genodb.open(folder) as here,
    ):
        asks: dict[str, tuple[Sequence[Any], Callable[[Any, Any], object]]] = {
            "a 32-mer's counts": (draw_queries(human, count, 32), lambda db, query: db.counts(query)),
            "a 1 kb region": (
                draw_regions(human, count),
                lambda db, at: db.fasta(at.genome, at.label).read(),
            ),
        }
        for work, (questions, ask) in asks.items():
            ours, theirs = take_turns(questions, partial(ask, here), partial(ask, there))
            rows.append(within(f"`genodb.open`: {work}", ours, SECONDS, "over HTTP", theirs, 1 / 3))
    return rows


def frame_rows(bench: Bench, human: Collection) -> list[Row]:
    if not find_spec("pandas"):
        return []
    import pandas

    queries, path, writing, framing = draw_queries(human, 1700, 32), bench.folder() / "hits.tsv", [], []
    with genodb.open(bench.store(human).folder) as archive:
        for _ in range(bench.scale(5, 1)):
            writing.append(timed(lambda: archive.search_table(queries).save(path))[0])
            seconds, frame = timed(lambda: archive.search_many(queries).to_pandas())
            framing.append(seconds)
    table = pandas.read_csv(path, sep="\t")
    check(all(frame[name].tolist() == table[name].tolist() for name in table), "the DataFrame is not the TSV")
    work = f"{len(frame):,} hits into a DataFrame"
    return [within(work, median(framing), SECONDS, "as TSV", median(writing), 1.5)]


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    rows = [row for rows in (command_rows, library_rows, frame_rows) for row in rows(bench, human)]
    return Result("Commands and Python", METHOD, rows)
