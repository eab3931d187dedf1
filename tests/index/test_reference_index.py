import mmap
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from genodb._app.index import budget, parts
from genodb._app.index._span import merge_hits
from genodb._app.index._windows import Windows, locate_windows
from genodb._app.index.budget import OVERLAP
from genodb._app.index.reference_index import ReferenceIndex
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb.errors import GenodbError, InvalidInputError
from tests.index.index_samples import (
    TEXTS,
    assert_finds_what_a_scan_finds,
    assert_longest_matches,
    assert_maximal_matches,
    bases_of,
    codes_of,
    mutated,
    random_codes,
    sample_patterns,
    sample_query,
    windows_of,
)

SMALL = 36_000  # bytes that cut parts of about 900 bases
LONG_TEXTS = {
    "random": random_codes(1, 5000),
    "all A": codes_of("A" * 4000),
    "periodic": codes_of("ACG" * 1400),
    "mutated copies": mutated(np.tile(random_codes(2, 700), 7), 3, 4),
}
TEXT = LONG_TEXTS["random"]


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("GENODB_THREADS", "2")


@pytest.fixture
def written(monkeypatch):
    """The length of each text that a tree is built for."""
    lengths, write = [], parts.write_suffix_tree

    def record(writer, bases, threads):
        lengths.append(bases.length)
        write(writer, bases, threads)

    monkeypatch.setattr(parts, "write_suffix_tree", record)
    return lengths


def index_of(folder, text=TEXT, memory=None):
    return ReferenceIndex(bases_of(text), folder / "name", memory)


def assert_works(index, text=TEXT):
    assert_finds_what_a_scan_finds(index, text, sample_patterns(text, 0, (3, 20)))


@pytest.mark.parametrize("name", ["empty", "one base", "paper"])
def test_a_small_reference_is_one_part(name, tmp_path):
    index = index_of(tmp_path, TEXTS[name])
    assert_works(index, TEXTS[name])
    assert len(index.parts) == 1


@pytest.mark.parametrize("name", LONG_TEXTS)
def test_parts_find_each_hit_once(name, tmp_path):
    text = LONG_TEXTS[name]
    index = index_of(tmp_path, text, SMALL)
    assert len(index.parts) > 3
    step = index.parts.step
    patterns = sample_patterns(text, 0, (1, 5, 40, 2500)) + [
        1 << text[start : start + length]
        for start in (step - 2, step - 1, step)
        for length in (2, OVERLAP, OVERLAP + 1, OVERLAP + 2, OVERLAP + 3)
    ]
    for mismatches in (0, 1):
        assert_finds_what_a_scan_finds(index, text, [*patterns, 1 << text], mismatches)


@pytest.mark.parametrize("name", LONG_TEXTS)
def test_longest_matches_run_across_parts(name, tmp_path):
    text = LONG_TEXTS[name]
    index = index_of(tmp_path, text, SMALL)
    query = np.concatenate([sample_query(text, 1, 30), text[300:2900], codes_of("TT")])
    for shortest, piece in (20, query[:200]), (OVERLAP, query[-1300:]), (OVERLAP + 90, query[-1300:]):
        assert_maximal_matches(index, text, piece, shortest)
    bases = bases_of(query)
    matches = [
        max(tree.matcher.longest_match(bases, start) for tree in index.parts) for start in range(len(query))
    ]
    assert_longest_matches(text, query, *zip(*matches, strict=True))


def test_a_window_given_up_in_one_part_is_given_up(tmp_path):
    text = random_codes(1, 100_000)
    counts = index_of(tmp_path, text, 2_000_000).count(*windows_of([np.full(30, 15), 1 << text[:30]]))
    assert counts.tolist() == [-1, 1]


def test_resumes_after_the_finished_parts(tmp_path, written):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        index_of(tmp_path, memory=SMALL).build(interrupt)
    (tmp_path / "name.tree5.0a.partial").write_bytes(b"left by a killed process")
    index, reports = index_of(tmp_path), []
    index.build(lambda done, total: reports.append((done, total)))
    assert len(written) == len(index.parts) > 3
    assert reports == sorted(reports) and reports[0][0] > 0 and reports[-1] == (len(TEXT), len(TEXT))
    assert not list(tmp_path.glob("*.partial"))
    assert_works(index)


def test_only_a_smaller_budget_cuts_anew(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "MOST_KEPT_OPEN", 1)
    early = index_of(tmp_path, memory=SMALL * 2)
    assert_works(early)
    before = len(early.parts)
    assert len(index_of(tmp_path, memory=10**9).parts) == before
    assert len(index_of(tmp_path, memory=SMALL).parts) > before
    assert not early.is_current()
    assert_works(early)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[70_000] ^= 1
    path.write_bytes(content)


def write_an_old_version(path):
    with ContainerWriter(path, parts.KIND, parts.VERSION - 1) as writer:
        writer.finish({})


@pytest.mark.parametrize("number", [0, 1])
@pytest.mark.parametrize(
    "harm",
    [flip_a_bit, write_an_old_version, lambda path: path.unlink(), lambda path: path.write_bytes(b"x")],
)
def test_rebuilds_only_the_harmed_part(harm, number, tmp_path, written):
    text = random_codes(1, 300_000)
    assert len(index_of(tmp_path, text, 5_600_000).parts) == 2
    harm(tmp_path / f"name.tree{number}")
    written.clear()
    assert_finds_what_a_scan_finds(index_of(tmp_path, text), text, [np.array([8, 8, 8])])
    assert len(written) == 1 and written[0] < len(text)


def test_verify_repairs_what_no_search_has_touched(tmp_path):
    index = index_of(tmp_path, random_codes(1, 200_000))
    index.build()
    intact = (tmp_path / "name.tree0").read_bytes()
    flip_a_bit(tmp_path / "name.tree0")
    index.verify()
    assert (tmp_path / "name.tree0").read_bytes() == intact


def test_replaces_the_index_of_other_bases(tmp_path):
    index_of(tmp_path, random_codes(9, len(TEXT))).build()
    assert_works(index_of(tmp_path))


def test_damage_to_the_reference_is_reported(tmp_path):
    with ContainerWriter(tmp_path / "blob", b"R", 1) as writer:
        writer.append("words", bases_of(random_codes(1, 600_000)).packed())
        writer.finish({})
    flip_a_bit(tmp_path / "blob")
    blob = Container(tmp_path / "blob", b"R", 1)
    with pytest.raises(DamagedFileError, match="blob fails its checksum"):
        ReferenceIndex(
            Bases.view(blob.unchecked("words", np.uint64), 600_000, blob.guard), tmp_path / "name"
        ).build()


def test_of_many_openers_one_builds(tmp_path, written):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: assert_works(index_of(tmp_path, memory=SMALL)), range(4)))
    assert len(written) == len(index_of(tmp_path).parts)


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "index").write_text("a file in the folder's place")
    with pytest.raises(GenodbError, match=r"cannot write the index in .*index"):
        index_of(tmp_path / "index").build()


def test_too_little_memory_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="--memory"):
        index_of(tmp_path, memory=1000).build()


@pytest.mark.parametrize("length", [3 * 10**9, 2**31, 2**32 + 5, 10**11])
def test_large_references_are_cut_within_the_budget(length):
    step = budget.choose_step(length, budget.DEFAULT_MEMORY)
    assert step + OVERLAP < 2**31
    assert budget.parts_at_once(length, step, budget.DEFAULT_MEMORY) == 2


@pytest.mark.parametrize("border", [2**31, 2**32])
def test_positions_past_32_bits(border, tmp_path):
    length, step = 2**32 + 10_000, 2000
    words = np.frombuffer(
        mmap.mmap(-1, length // 4 + 64, flags=mmap.MAP_PRIVATE), np.uint64, length // 32 + 2
    )
    origin, text = border - 3200, random_codes(1, 6400)
    words[origin // 32 :][:200] = bases_of(text).packed()[:200]
    bases, number = Bases.view(words, length), border // step
    cut = parts.Parts(bases, tmp_path / "name", step)
    cut.write(number, None)
    tree = cut[number]
    assert tree.span.start < border < tree.span.handover - 100
    start = border + 50
    inside, crossing = text[start - origin :][:40], text[start - origin :][:2500]
    windows = Windows(*windows_of([1 << inside, 1 << crossing]), 0)
    _, positions = merge_hits(windows, [(tree.span, *locate_windows(tree.array.rows, windows))])
    assert positions.tolist() == [start, start]
    assert tree.matcher.longest_match(bases_of(crossing), 0) == (2500, start)
    assert tree.maximal_matches(bases_of(crossing), 40, 9).tolist() == [[0, 2500, start]]


MEASURE_BUILD = """
import re, sys
from pathlib import Path
import numpy as np
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.container import Container
from genodb._app.index.reference_index import ReferenceIndex

def kilobytes(field):
    return int(re.search(field + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])

blob = Container(Path(sys.argv[1]), b"R", 1)
bases = Bases.view(blob.unchecked("words", np.uint64), blob.about["length"], blob.guard)
idle = kilobytes("VmRSS")
ReferenceIndex(bases, blob.path, 12_000_000, blob.release_pages).build()
print((kilobytes("VmHWM") - idle) * 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_building_stays_within_12_megabytes(tmp_path):
    text = random_codes(1, 6_000_000)
    with ContainerWriter(tmp_path / "blob", b"R", 1) as writer:
        writer.append("words", bases_of(text).packed())
        writer.finish({"length": 6_000_000}, durable=False)
    assert int(subprocess.check_output([sys.executable, "-c", MEASURE_BUILD, tmp_path / "blob"])) < 12_000_000
    index = ReferenceIndex(bases_of(text), tmp_path / "blob")
    starts = np.arange(0, len(text) - 40, 9973)
    assert budget.parts_at_once(len(text), index.parts.step, 12_000_000) == 2
    assert index.locate(1 << text, starts, np.full(len(starts), 40))[1].tolist() == starts.tolist()
