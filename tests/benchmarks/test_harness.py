import random
import sys

import pytest

from benchmarks import __main__ as command
from benchmarks import answers, report
from benchmarks.bench import Bench
from benchmarks.fasta import format_record, read_records, reverse_complement
from benchmarks.processes import BenchmarkError, check, run
from benchmarks.results import BYTES, RATIO, Result, at_least, at_most, faster, within
from benchmarks.server import serving

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the harness reads /proc")


@pytest.mark.parametrize(
    ("row", "cells"),
    [
        (faster("w", 0.002, "p", 1.5, 300), ["2 ms", "p: 1.5 s", "750 times as fast", "≥ 300", "yes"]),
        (faster("w", 2, "p", 3, 3), ["2 s", "p: 3 s", "1.5 times as fast", "≥ 3", "**no**"]),
        (faster("w", 2, "p", None, 3), ["2 s", "p: absent", "", "≥ 3", "unknown"]),
        (within("w", 700, BYTES, "p", 1000, 0.6), ["700 B", "p: 1,000 B", "0.7 times", "≤ 0.6", "**no**"]),
        (at_least("w", 612.3, RATIO, 500), ["612:1", "", "", "≥ 500:1", "yes"]),
        (at_most("w", 3e8, BYTES, 256e6), ["300 MB", "", "", "≤ 256 MB", "**no**"]),
    ],
)
def test_a_row_states_its_ratio_and_verdict(row, cells):
    assert report.row_cells(row) == ["w", *cells]


def test_only_a_full_and_right_run_changes_the_page(tmp_path, monkeypatch, capsys):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- upload -->\nstale\n<!-- /upload -->\nafter\n")
    monkeypatch.setattr(command, "PAGE", page)
    monkeypatch.setattr(command, "RESULTS", tmp_path / "results")

    def measure(seconds, is_right=True, quick=False):
        result = Result("Title", r"a \1", [faster("work", seconds, "peer", 6, 3)])
        monkeypatch.setattr("benchmarks.upload.measure", lambda _: check(is_right, "no") or result)
        return command.measure("upload", Bench(tmp_path, tmp_path, quick=quick))

    assert measure(1) and measure(3)
    text = page.read_text()
    assert text.startswith("before\n<!-- upload -->\n## Title") and "<!-- /upload -->\nafter\n" in text
    assert "| work | 3 s | peer: 6 s | 2 times as fast |\n" in text
    assert "| 2 times as fast | ≥ 3 | **no** |" in capsys.readouterr().out
    assert "stale" not in text and "| 1 s |" not in text
    assert measure(2, quick=True) and not measure(2, is_right=False)
    command.rewrite_page()
    assert page.read_text() == text


def test_a_run_reports_memory_and_failure():
    hold = "import time; held = b'x' * 50_000_000; time.sleep(0.1)"
    assert 50e6 < run(sys.executable, "-S", "-c", hold, watch=True).memory.anonymous < 80e6
    with pytest.raises(BenchmarkError, match="ended with 3:\nwhy"):
        run("sh", "-c", "echo why >&2; exit 3")


def test_a_real_servers_answers_pass_and_wrong_ones_fail(tmp_path, monkeypatch):
    letters = bytes(random.Random(0).choices(b"ACGT", k=3000))
    genome = tmp_path / "genome.fa"
    genome.write_bytes(format_record("one", letters + reverse_complement(letters) + letters))
    records, query = read_records(genome), letters[100:132].decode()
    monkeypatch.setenv("GENODB_MAX_UPLOAD", "1")  # The user's settings must not reach the server.
    monkeypatch.setattr(answers, "LARGEST_PAGE", 2)
    (tmp_path / "data").mkdir()
    with serving(tmp_path / "data") as server:
        server.request("PUT", "/v1/references/reference", format_record("one", letters)).read()
        server.request("PUT", "/v1/genomes/genome", answers.pieces(genome)).read()
        _, hits = answers.search(server, query)
        assert [hit[2:] for hit in hits] == [(100, "+"), (5868, "-"), (6100, "+")]
        answers.check_hits("genome", records, query, hits)
        answers.check_download(server, "genome", answers.pieces(genome))
        with pytest.raises(BenchmarkError, match="wrong answer"):
            answers.check_hits("genome", records, query, hits[1:])
        with pytest.raises(BenchmarkError, match="wrong answer"):
            answers.check_download(server, "genome", [genome.read_bytes().lower()])
