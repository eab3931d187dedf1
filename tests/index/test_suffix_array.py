import numpy as np
import pytest

from genodb._app.index.suffix_array import SuffixArray, write_suffix_array
from genodb._app.runtime.container import Container, ContainerWriter
from tests.index.index_samples import (
    TEXTS,
    assert_finds_what_a_scan_finds,
    bases_of,
    random_codes,
    sample_patterns,
    scan,
    windows_of,
)


def suffix_array_of(text, folder):
    with ContainerWriter(folder / "array", b"s", 1) as writer:
        write_suffix_array(writer, bases_of(text))
        writer.finish({}, durable=False)
    return SuffixArray(Container(folder / "array", b"s", 1))


@pytest.mark.parametrize("name", TEXTS)
def test_counts_and_locates_what_a_scan_finds(name, tmp_path):
    text = TEXTS[name]
    array = suffix_array_of(text, tmp_path)
    for mismatches in (0, 1, 3):
        assert_finds_what_a_scan_finds(array, text, sample_patterns(text, mismatches), mismatches)


def test_locates_where_every_row_of_a_line_is_sampled(tmp_path):
    text = np.tile(random_codes(1, 64), 500)
    assert_finds_what_a_scan_finds(suffix_array_of(text, tmp_path), text, sample_patterns(text, 1))


def test_gives_up_only_the_window_that_forks_too_often(tmp_path):
    text = random_codes(1, 200_000)
    patterns = [1 << text[:9], np.full(20, 15), 1 << text]
    counts = suffix_array_of(text, tmp_path).count(*windows_of(patterns))
    assert counts.tolist() == [len(scan(text, patterns[0])), -1, 1]


def test_no_windows(tmp_path):
    array = suffix_array_of(TEXTS["paper"], tmp_path)
    nothing = np.empty(0, np.uint8), np.empty(0, np.int64), np.empty(0, np.int64)
    assert array.count(*nothing).tolist() == []
    assert [column.tolist() for column in array.locate(*nothing)] == [[0], []]


@pytest.mark.parametrize(("start", "length"), [(-1, 2), (0, 0), (3, 2), (2**62, 2**62), (0, -1)])
def test_refuses_a_window_outside_its_letters(start, length, tmp_path):
    array = suffix_array_of(TEXTS["paper"], tmp_path)
    with pytest.raises(ValueError, match="window 0"):
        array.count(np.ones(4, np.uint8), np.array([start]), np.array([length]))
