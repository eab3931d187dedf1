"""Runs the commands of the guides and of the README, and compares what they print with the docs."""

import re
import subprocess
import sys

import genodb
from tests.api.serving import REFERENCE, ROOT, environment, fasta

GUIDES = ["store", "gene", "primers", "variant"]


def cells(text):
    """The docs line columns up with spaces."""
    return [line.split() for line in text.splitlines()]


def run(blocks, folder):
    """What each block prints. They share one shell, as they would for a reader."""
    programs = f'python() {{ "{sys.executable}" "$@"; }}\ngenodb() {{ python -m genodb "$@"; }}\n'
    script = programs + "printf '\\0'\n".join(blocks)
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env=environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split("\0")


def test_the_guides_print_what_they_show(tmp_path):
    (tmp_path / "app").symlink_to(ROOT / "app")
    assert {path.stem for path in (ROOT / "docs/guides").glob("*.md")} == set(GUIDES)
    text = "".join((ROOT / f"docs/guides/{guide}.md").read_text() for guide in GUIDES)
    assert set(re.findall(r"^```(.+)", text, re.MULTILINE)) == {"console"}
    steps = re.findall(r"^\$ (.*\n)((?:[^$`].*\n)*)", text, re.MULTILINE)
    assert len(steps) == text.count("\n$ ")

    printed = run([command for command, _ in steps], tmp_path)

    for output, (command, shown) in zip(printed, steps, strict=True):
        assert cells(output) == cells(shown), command
    # Two figures that the guides give in words.
    with genodb.open(tmp_path / "tour/genodb-data") as archive:
        assert archive.stats().folder_bytes < 500_000
        assert (
            len(archive.counts(archive.read_queries(tmp_path / "tour/gene.fa").queries[0].sequence).genomes)
            == 15
        )


def test_the_readme_commands_work(tmp_path):
    bases = REFERENCE["chr1"]
    (tmp_path / "genomes").mkdir()
    for name in "a", "b":
        (tmp_path / f"genomes/{name}.fa").write_bytes(
            fasta({"chr1": bases[:5000] + "GATTACAGATTACA" + bases[5000:]})
        )
    (tmp_path / "gene.fa").write_bytes(fasta({"gene": bases[1000:2000]}))
    text = (ROOT / "README.md").read_text()
    # .ci/run runs the first block, which installs.
    _, commands = re.findall("```sh\n(.*?)```", text, re.DOTALL)
    (tmp_path / "app.py").write_text(re.findall("```python\n(.*?)```", text, re.DOTALL)[0])

    shell, python = run([commands, "python app.py\n"], tmp_path)

    assert "\tb\tchr1\t5000\t5014\t+" in shell
    assert "gene\tb\tchr1\t1000\t2000\t+" in shell
    assert ["1", "b", "chr1", "5000", "5014", "+"] in cells(python)
