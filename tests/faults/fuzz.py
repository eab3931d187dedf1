"""python -m tests.faults.fuzz [--seconds N] [--seed N] [TARGET]...

A case is a target and a seed. `--seconds 0` runs one case alone.
"""

import argparse
import faulthandler
import multiprocessing
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

from tests.faults.fuzz_targets import Targets

HANG_SECONDS = 30  # for one case
MOST_GROWTH_KB = 1 << 20  # The largest frame that the format allows takes a third of this.


def run_cases(folder, name, seed, accepted, seconds):
    """In a child, so that a crash leaves `seed` at the case that caused it."""
    faulthandler.register(signal.SIGALRM, chain=True)
    targets = Targets(Path(folder))
    start, resident, places = time.process_time(), _peak_kb(), set()
    while True:
        signal.alarm(HANG_SECONDS)
        try:
            accepted.value += targets.run(name, seed.value)
        except Exception as error:
            if (place := traceback.extract_tb(error.__traceback__)[-1][:2]) not in places:
                places.add(place)
                print(
                    f"{name} --seed {seed.value}:", *traceback.format_exception(error, limit=-3), flush=True
                )
        assert _peak_kb() - resident < MOST_GROWTH_KB, "the case took too much memory"
        if time.process_time() - start >= seconds:
            sys.exit(bool(places))
        seed.value += 1


def _peak_kb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (1024 if sys.platform == "darwin" else 1)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("targets", nargs="*", default=Targets.NAMES, help=", ".join(Targets.NAMES))
    parser.add_argument("--seconds", type=float, default=10, help="of processor time, for each target")
    parser.add_argument("--seed", type=int, default=random.randrange(1 << 40), help="of the first case")
    options = parser.parse_args()
    os.environ["GENODB_THREADS"] = "1"
    forking, failed = multiprocessing.get_context("fork"), False
    cores = os.cpu_count() or 1
    for first in range(0, len(options.targets), cores):
        with tempfile.TemporaryDirectory() as scratch:
            running = []
            for name in options.targets[first : first + cores]:
                seed, accepted = forking.RawValue("q", options.seed), forking.RawValue("q", 0)
                arguments = tempfile.mkdtemp(dir=scratch), name, seed, accepted, options.seconds
                (child := forking.Process(target=run_cases, args=arguments)).start()
                running.append((name, child, seed, accepted))
            for name, child, seed, accepted in running:
                child.join()
                outcome = f"FAILED with status {child.exitcode}" if child.exitcode else "passed"
                cases = f"{seed.value - options.seed + 1} cases, seeds {options.seed} to {seed.value}"
                print(f"{name}: {outcome}; {cases}; {accepted.value} accepted", flush=True)
                failed |= bool(child.exitcode)
    sys.exit(failed)


if __name__ == "__main__":
    main()
