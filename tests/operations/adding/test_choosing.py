"""The closest reference, and methods through the operations and the command."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.operations.adding.genomes import add_genome, add_genomes
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload
from genodb._app.store.references import closest
from genodb.models import Refused
from genodb.models.requests import AddOptions
from tests.helpers import random_bases
from tests.search.engine_samples import fasta, mutate
from tests.strands import reverse_complement


@pytest.fixture
def species(tmp_path):
    random = Random(1)
    texts = {"one": random_bases(random, 9000), "two": random_bases(random, 150_000)}
    texts["cousin"] = mutate(random, texts["one"], 60)
    with Archive(Settings(data=tmp_path / "data")) as archive:
        for name, text in texts.items():
            add_reference(archive, name, io.BytesIO(fasta([text])))
        yield archive, texts


def test_each_record_gets_its_closest_reference(species):
    archive, texts = species
    wanted = ["two", "cousin", "one", "two"]
    records = [mutate(Random(2), texts[name], 3) for name in wanted]
    records[3] = reverse_complement(records[3][5000:7000])
    upload = Upload.of_stream("mixed", io.BytesIO(fasta(records, 10**6) + b">bad\nAC\x01GT\n"))
    outcomes = {
        one.name: one
        for one in add_genomes(archive, [upload], AddOptions(pack=False, method="hirgc"), split=True)
    }
    for number, name in enumerate(wanted):
        assert outcomes[f"s{number}"].references == [name]
        assert f"stored against {name!r}" in outcomes[f"s{number}"].warnings[0]
    (refused,) = (one for one in outcomes.values() if isinstance(one, Refused))
    assert "line 10" in refused.detail


def test_the_sample_passes_over_n_and_the_stream_is_stored_whole(species, monkeypatch):
    archive, texts = species
    monkeypatch.setattr(closest, "SAMPLE_BASES", 1000)
    text = fasta(["N" * 600_000 + texts["cousin"] * 70])
    added = add_genome(archive, "late", io.BytesIO(text), AddOptions(pack=False))
    assert (added.references, added.fasta_bytes) == (["cousin"], len(text))


def test_several_references_serve_one_genome(species):
    archive, texts = species
    text = fasta([texts["one"] + texts["two"][:9000]])
    added = add_genome(
        archive, "hybrid", io.BytesIO(text), AddOptions(references=("one", "two"), method="ESA_POSI_N")
    )
    assert (added.references, added.warnings) == (["one", "two"], [])
    assert added.stored_bytes < 1000


def test_factorize_prints_a_line_a_genome_and_stores_nothing(tmp_path):
    files = {"reference.fa": ">r\nGATTACA\n", "good.fa": ">g\nTTACGAT\n", "bad.fa": "@read\nAC\n+\nII\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    arguments = [
        "factorize",
        "--method=CST_POSI_L",
        "--memory=12M",
        "--against=reference.fa",
        "bad.fa",
        "good.fa",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "genodb", *arguments],
        cwd=tmp_path,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])},
    )
    assert done.returncode == 1
    assert b"bad.fa" in done.stderr
    line = json.loads(done.stdout)
    assert (line["genome"], line["entries"]) == ("good", 2)
    assert min(line["bytes"], line["seconds"], line["memory"]) > 0
    assert {path.name for path in tmp_path.iterdir()} == set(files)
