"""A few cases of each fuzzer, and all that the fuzzers have found."""

import numpy as np
import pytest

from genodb._app.formats.sequences.regions import parse_region
from genodb.errors import DamagedError
from tests.faults.fuzz_targets import SEQUENCES, Targets
from tests.faults.mutations import Opened


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    return Targets(tmp_path_factory.mktemp("fuzzed"))


def changed(path, section, change):
    opened = Opened(path.read_bytes())
    numbers = np.frombuffer(opened.sections[section], opened.types[section])
    opened.sections[section] = np.array(change(numbers.tolist()), numbers.dtype).tobytes()
    return opened.sealed()


@pytest.mark.parametrize("name", Targets.NAMES)
def test_mutated_input_is_read_or_refused(targets, name):
    assert {targets.run(name, seed) for seed in range(40)} == {True, False}


def test_a_region_with_much_white_space_before_a_number():
    assert parse_region(f"chr1:1-{' ' * 5000}10", SEQUENCES).end == 10


def test_a_directory_nested_too_deeply(targets):
    with pytest.raises(DamagedError, match="malformed directory"):
        targets.read_loose(Opened(targets.loose_blob.path.read_bytes()).sealed(lambda _: "[" * 100_000))


def test_a_references_case_runs_out_of_order(targets):
    path = targets.loose_blob.references[0].path
    with pytest.raises(DamagedError, match="out of order"):
        targets.read_reference(changed(path, "case", lambda flips: [flips[0], -1 << 62, *flips[2:]]))


CHANGES = {
    "short": lambda sums: sums[:-1],
    "empty": lambda sums: [],
    "falling": lambda sums: [0, 1 << 24, *sums[2:]],
    "starting late": lambda sums: [1, *sums[1:]],
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_pack_index_whose_pieces_do_not_add_up(targets, change):
    with pytest.raises(DamagedError, match=r"add up|unknown tile|no visit"):
        targets.read_pack_index(changed(targets.pack_blob.index_path, "first_tiles", change))


@pytest.mark.parametrize("section", ["run_starts", "cover_tiles", "frame_layouts", "layout_offsets"])
def test_a_pack_index_with_a_column_cut_off(targets, section):
    with pytest.raises(DamagedError, match="cut off"):
        targets.read_pack_index(changed(targets.pack_blob.index_path, section, CHANGES["short"]))
