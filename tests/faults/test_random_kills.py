"""Two writers share a folder from its creation on, and each is killed at a random moment."""

import io
import random
import signal
import time
from contextlib import suppress
from itertools import count

import pytest

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.compact import compact
from tests.faults.fault_samples import STRESS, assert_tidy_after_compaction, processes, whole_genomes
from tests.operations.archive_samples import REFERENCE, add_many, genome, open_archive


def write_for_ever(folder, writer, pipe):
    """Before each step, sends which of its genomes may then exist; that also acknowledges the last step."""
    chance, held = random.Random(writer), set()
    pipe.send((held, held))
    with open_archive(folder) as archive:
        add_reference(archive, "ref", io.BytesIO(REFERENCE))
        for step in count():
            action = chance.choice(["add", "add", "remove", "compact"])
            new = {f"{writer}-{step}-{number}" for number in range(2)} if action == "add" else set()
            gone = set(sorted(held)[:3]) if action == "remove" else set()
            pipe.send((held, held := (held | new) - gone))
            if new:
                assert not add_many(archive, {name: genome(name) for name in new}).errors
            elif gone:
                remove_genomes(archive, sorted(gone))
            else:
                assert not compact(archive).skipped


@pytest.mark.parametrize("seed", range(12 if STRESS else 1))
def test_what_was_acknowledged_survives(tmp_path, seed):
    chance, settled = random.Random(seed), {}
    for turn in range(4 if STRESS else 2):
        writers = []
        for writer in (f"{seed}.{turn}.a", f"{seed}.{turn}.b"):
            here, there = processes.Pipe()
            (process := processes.Process(target=write_for_ever, args=(tmp_path, writer, there))).start()
            there.close()
            writers.append((writer, process, here, []))
        try:
            for _, process, pipe, told in writers:
                told += [pipe.recv() for _ in range(chance.randint(1, 10 if turn else 2))]
                time.sleep(chance.random() * 0.05)
                process.kill()
        finally:
            for _, process, _, _ in writers:
                process.kill()
                process.join()
        with open_archive(tmp_path) as archive:
            texts = whole_genomes(archive)
        for writer, process, pipe, told in writers:
            assert process.exitcode == -signal.SIGKILL
            with suppress(EOFError):
                while True:
                    told.append(pipe.recv())
            found = {name for name in texts if name.startswith(writer)}
            assert found in told[-1]
            settled |= {name: genome(name) for name in found}
        assert texts == settled
    with open_archive(tmp_path) as archive:
        assert_tidy_after_compaction(archive)
        assert whole_genomes(archive) == settled
