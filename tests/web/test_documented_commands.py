"""Runs the shell blocks of the tutorial and of the README, and compares what they print with the docs."""

import gzip
import lzma
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.api.serving import REFERENCE, ROOT, environment, fasta, serving
from tests.helpers import needs

SARS2 = Path(os.environ.get("GENODB_TEST_DATA", "absent")) / "sars2"
# These need the network. .ci/run installs, and runs the demo and the tests.
SET_UP = re.compile(r"^(make |pip install|NCOV=)", re.MULTILINE)
SERVE = "genodb serve\n"


def blocks_of(page):
    """Each shell block, with the text block that follows it, if any."""
    pattern = r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    found = re.findall(pattern, (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    return [(commands, shown) for commands, shown in found if not SET_UP.search(commands)]


def run(blocks, folder, **variables):
    """What each block prints. They share one shell, as they would for a reader."""
    programs = f'python() {{ "{sys.executable}" "$@"; }}\ngenodb() {{ python -m genodb "$@"; }}\n'
    script = programs + "printf '\\0'\n".join(blocks)
    variables = environment(MPLBACKEND="agg", no_proxy="*", **variables)
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split("\0")


@pytest.mark.skipif(not SARS2.exists(), reason="needs GENODB_TEST_DATA")
def test_the_tutorial_prints_what_it_shows(tmp_path):
    sequences = lzma.decompress((SARS2 / "sequences.fasta.xz").read_bytes())
    (tmp_path / "example_sequences.fasta.gz").write_bytes(gzip.compress(sequences, 1))
    shutil.copy(SARS2 / "metadata.tsv", tmp_path / "example_metadata.tsv")
    *blocks, last = blocks_of("docs/tutorial.md")
    assert last == (SERVE, "")

    printed = run([commands for commands, _ in blocks], tmp_path)

    compared = [(output, shown) for output, (_, shown) in zip(printed, blocks, strict=True) if shown]
    assert len(compared) == 4
    for output, shown in compared:
        assert output.split() == shown.split()
    assert (tmp_path / "failures.png").read_bytes().startswith(b"\x89PNG")


@needs("curl")
def test_the_readme_commands_work(tmp_path):
    bases = REFERENCE["chr1"]
    carrier = fasta({"chr1": bases[:5000] + "GATTACAGATTACA" + bases[5000:]})
    (tmp_path / "genomes").mkdir()
    (tmp_path / "genomes/HG002.fa").write_bytes(carrier)
    (tmp_path / "HG003.fa.gz").write_bytes(gzip.compress(carrier))
    before, after = "".join(commands for commands, _ in blocks_of("README.md")).split(SERVE)

    (printed,) = run([before], tmp_path, GENODB_DATA="data")
    assert "HG002\tchr1\t5000\t5014\t+" in printed
    assert f">chr1:1,000-2,000\n{bases[999:1059]}\n" in printed

    with serving(tmp_path) as server:
        after = after.replace("localhost:8000", f"127.0.0.1:{server.port}")
        (printed,) = run([after], tmp_path, GENODB_URL=server.url)
    assert '"genomes":{"HG002":1,"HG003":1}' in printed

    (tmp_path / "data").rename(tmp_path / "genodb-data")
    (tmp_path / "app.py").write_text(
        re.findall("```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[0]
    )
    (printed,) = run(["python app.py\n"], tmp_path)
    assert "1 HG003 chr1 5000 5014 +" in " ".join(printed.split())
