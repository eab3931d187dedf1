"""chr20's suffix tree beside SDSL's."""

from benchmarks.bench import Bench
from benchmarks.processes import BenchmarkError
from benchmarks.results import Result, faster, show, within
from benchmarks.tree import PATTERN_LENGTH, PATTERNS, compare_trees

PEER = "`cst_sct3`"


def measure(bench: Bench) -> Result:
    try:
        trees = compare_trees(bench.collection("chr20").folder)
    except RuntimeError as error:
        raise BenchmarkError(f"wrong answer: {error}") from None
    ours, theirs = trees.genodb, trees.sdsl
    building = theirs.build_seconds if theirs else None
    locating = theirs.microseconds_per_hit / 1e6 if theirs else None
    size = theirs.bytes_per_base if theirs else None
    return Result(
        "The suffix tree",
        f"Both trees index the {show(trees.bases)} bases of chr20 that are not N. Each locates the same "
        f"{PATTERNS:,} {PATTERN_LENGTH}-mers of the text, one call a pattern, and must find the same "
        f"{ours.hits:,} hits. SDSL is compiled with `-O3 -march=native`, and builds on one thread."
        + (f" {trees.absent}." if trees.absent else ""),
        [
            faster("chr20's tree: build", ours.build_seconds, PEER, building, 2),
            faster("chr20's tree: locate, a hit", ours.microseconds_per_hit / 1e6, PEER, locating, 5),
            within("chr20's tree: size", ours.bytes_per_base, "bytes a base", PEER, size, 1),
        ],
    )
