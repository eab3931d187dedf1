import gzip
import io
import subprocess
import sys

import pytest

from genodb import Client
from genodb.errors import ConflictError, InvalidInputError, NotFoundError
from tests.api.serving import COHORTS, GENOMES, ODD_NAMES, QUERY, ROOT, environment, fasta, scan

TEXT = fasta(GENOMES["one"])


@pytest.fixture
def client(writable):
    with Client(writable.url) as client:
        yield client


def places(hits):
    return [(hit.genome, hit.sequence, hit.start, hit.end, hit.strand) for hit in hits]


def test_results_page_by_themselves_and_can_be_read_twice(client):
    hits = client.search("GATTACA", cohorts="odd/names", page_size=7)
    assert places(hits) == places(hits) == scan("GATTACA", ODD_NAMES)
    assert hits.total == len(scan("GATTACA", ODD_NAMES)) > 7
    assert not client.search("ACGT" * 50_000)


def test_many_queries_are_sent_in_batches(client, monkeypatch):
    queries = {"a": QUERY, "b": "GATTACA", "c": "A" * 40, "d": "ACGT"}
    whole = client.search_table(queries).read()
    monkeypatch.setattr("genodb._client._BATCH_QUERIES", 1)
    assert client.search_table(queries).read() == whole
    assert places(client.search_many(queries)) == [hit for query in queries.values() for hit in scan(query)]
    assert {hit.query for hit in client.search_many([QUERY, ("b", "GATTACA")])} == {QUERY, "b"}


def test_results_become_data_frames(client):
    pytest.importorskip("pandas")
    assert list(client.search(QUERY).to_pandas().itertuples(index=False, name=None)) == scan(QUERY)
    assert list(client.search("A" * 40).to_pandas().columns) == [
        "genome",
        "sequence",
        "start",
        "end",
        "strand",
    ]
    assert client.genomes().to_pandas()["name"].tolist() == list(GENOMES)


def test_transfers_take_any_source_and_report_progress(client, tmp_path):
    (tmp_path / "in.fa").write_bytes(TEXT)
    reports = []
    for number, source in enumerate([tmp_path / "in.fa", str(tmp_path / "in.fa"), io.BytesIO(TEXT), TEXT]):
        assert client.add(f"copy{number}", source, progress=lambda *report: reports.append(report)).created
    assert reports[0] == ("uploading", len(TEXT), len(TEXT))
    client.fasta("copy2", progress=lambda *report: reports.append(report)).save(tmp_path / "out.fa")
    assert (tmp_path / "out.fa").read_bytes() == TEXT
    assert reports[-1] == ("downloading", len(TEXT), len(TEXT))


def test_many_files_give_a_report(client, tmp_path):
    (tmp_path / "a.fa.gz").write_bytes(gzip.compress(TEXT))
    report = client.add_many(
        [tmp_path / "a.fa.gz", ('é "b";\\.fa', TEXT), ("empty.fa", b"")], cohorts=["x", "y"]
    )
    assert [added.name for added in report.genomes] == client.cohort("y").genomes == ["a", 'é "b";\\']
    assert [refused.name for refused in report.errors] == ["empty.fa"]
    assert client.add_many([("empty.fa", b"")]).errors == report.errors


def test_errors_have_their_classes_also_from_jobs(client):
    with pytest.raises(NotFoundError, match="nope"):
        client.genomes(cohorts="nope")
    with pytest.raises(NotFoundError):
        client.remove(["one", "nope"])
    for name in ["..", "a/../one", "", "\udcff"]:
        with pytest.raises(InvalidInputError):
            client.add(name, TEXT)
    with pytest.raises(ConflictError):
        client.add_reference("ref", TEXT, progress=lambda *_: None)
    with pytest.raises(InvalidInputError, match="strnad"):
        client.counts(QUERY, strnad="forward")


def test_the_other_routes(client):
    client.health()
    assert {cohort.name: cohort.size for cohort in client.cohorts()} == {
        name: len(members) for name, members in COHORTS.items()
    }
    assert client.set_cohort("c", "one").genomes == ["one"]
    assert client.change_cohort("c", add=ODD_NAMES, remove="one").genomes == ODD_NAMES
    assert client.reference("ref").genomes == client.stats().genomes == len(GENOMES)
    assert client.genome(ODD_NAMES[3]).name == ODD_NAMES[3]
    assert client.verify(progress=lambda *_: None).ok


def test_importing_the_package_is_cheap():
    code = "import sys, genodb; assert not {'httpx', 'pydantic', 'app'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], env=environment(), check=True)


def test_the_example_runs(server):
    command = [sys.executable, ROOT / "examples/carriers.py", server.url, QUERY]
    lines = subprocess.run(command, env=environment(), check=True, capture_output=True, text=True).stdout
    assert f"plain: {len({hit[0] for hit in scan(QUERY, COHORTS['plain'])})} of 2" in lines
