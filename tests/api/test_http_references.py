"""A server chooses among references, and indexes them within its memory bound."""

import random

import pytest

from tests.api.serving import fasta, serving
from tests.helpers import random_bases

_rng = random.Random(7)
SPECIES = {name: random_bases(_rng, 30_000) for name in ["first", "second"]}


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("bounded"), "--memory", "12M", GENODB_MEMORY="1K") as server:
        for name, bases in SPECIES.items():
            assert server.curl(f"/v1/references/{name}", "-T", "-", stdin=fasta({"c": bases})).status == 201
        yield server


@pytest.mark.parametrize("species", SPECIES)
def test_an_upload_goes_to_the_closest_reference(bounded, species):
    text = fasta({"c": SPECIES[species][:9_000] + "GATTACA" + SPECIES[species][9_000:]})
    reply = bounded.curl(f"/v1/genomes/{species}", "-T", "-", stdin=text)
    assert (reply.status, reply.json["references"]) == (201, [species])
    assert f"{species!r}, the closest of 2" in reply.json["warnings"][0]
    assert bounded.curl(f"/v1/fasta/{species}").body == text


def test_each_record_of_a_split_upload_goes_to_its_own(bounded):
    text = fasta({"x": SPECIES["second"][500:], "y": SPECIES["first"][500:]})
    reply = bounded.curl("/v1/genomes?split=true", "--data-binary", "@-", stdin=text)
    assert [genome["references"] for genome in reply.json["genomes"]] == [["second"], ["first"]]


def test_the_bound_reaches_the_indexing(tmp_path):
    with serving(tmp_path, "--memory", "1K") as server:
        reply = server.curl("/v1/references/first", "-T", "-", stdin=fasta({"c": SPECIES["first"]}))
    assert "1,024 bytes" in reply.problem(422)
