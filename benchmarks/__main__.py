"""Measures genodb beside its peers, checks every answer, and rewrites docs/benchmarks.md."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from benchmarks import NAMES, ONLY_WHEN_NAMED, report
from benchmarks.bench import Bench
from benchmarks.datasets import BROUGHT, AbsentError
from benchmarks.processes import PROJECT, THREADS, BenchmarkError, foreign_cpu_seconds
from benchmarks.results import Result

RESULTS = PROJECT / "benchmarks" / "results"
PAGE = PROJECT / "docs" / "benchmarks.md"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; by default, all but the last two")
    add("--data", type=Path, default=PROJECT / "bench-data", help="where collections are, or get laid out")
    for name, files in BROUGHT.items():
        add(
            f"--{name}", type=Path, metavar="DIR", help=f"holds {' and '.join(files)}, to lay {name} out from"
        )
    add("--released", type=Path, metavar="DIR", help="a built checkout of release 1.0.0, to compare with")
    add("--haplotypes", type=int, default=100, metavar="N", help="how many `whole_cohort` takes from a VCF")
    add("--quick", action="store_true", help="try the benchmarks on small samples, and keep nothing")
    add("--load-seconds", type=float, metavar="N", help="how long `load` runs its writers; by default 600")
    add("--report", action="store_true", help="measure nothing: rewrite the page from the kept results")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    if options.haplotypes not in range(2, 2185, 2):
        parser.error("--haplotypes takes an even number from 2 to 2184")
    if options.released and not (options.released / "app/cli/__main__.py").exists():
        parser.error(f"{options.released} is not a checkout of release 1.0.0")
    return options


def conditions(foreign_share: float) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / (1 << 30)
    commit = subprocess.run("git rev-parse --short HEAD", shell=True, cwd=PROJECT, capture_output=True).stdout
    return (
        f"{time.strftime('%Y-%m-%d')}, commit {commit.decode().strip() or 'unknown'}, "
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}, "
        f"{memory:.0f} GiB, Python {sys.version.split()[0]}."
        + (f" **Other work took {foreign_share:.0%} of the cores.**" if foreign_share > 0.05 else "")
    )


def rewrite_page() -> None:
    paths = {name: RESULTS / f"{name}.json" for name in NAMES}
    report.rewrite(PAGE, {name: Result.load(path) for name, path in paths.items() if path.exists()})


def measure(name: str, bench: Bench) -> bool:
    """False if it failed. Then the results of its last good run stay."""
    print(f"{name}: running", file=sys.stderr)
    began, foreign = time.monotonic(), foreign_cpu_seconds()
    try:
        result: Result = import_module(f"benchmarks.{name}").measure(bench)
    except AbsentError as error:
        print(f"{name}: skipped: {error}", file=sys.stderr)
        return True
    except BenchmarkError as error:
        print(f"{name}: FAILED: {error}", file=sys.stderr)
        return False
    seconds = time.monotonic() - began
    result.conditions = conditions((foreign_cpu_seconds() - foreign) / seconds / len(os.sched_getaffinity(0)))
    tables = report.tables(result, targets=True)
    print(f"\n## {result.title} ({seconds:.0f} s)\n\n{result.conditions}\n\n{tables}\n", flush=True)
    if not bench.quick:
        result.save(RESULTS / f"{name}.json")
        rewrite_page()
    return True


def main() -> int:
    options = parse_options()
    if options.report:
        rewrite_page()
        return 0
    # Children inherit this, so no tool gains from threads that it does not count.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:THREADS])
    names = options.names or [name for name in NAMES if name not in ONLY_WHEN_NAMED]
    data = options.data.resolve()
    data.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".run-", dir=data) as scratch:  # /tmp may be memory
        folders = {name: getattr(options, name) for name in BROUGHT}
        released = options.released and options.released.resolve()
        bench = Bench(
            data, Path(scratch), folders, options.quick, options.load_seconds, released, options.haplotypes
        )
        failed = [name for name in names if not measure(name, bench)]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
