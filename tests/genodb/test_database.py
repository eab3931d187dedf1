"""The one interface, on a folder and on a server."""

import gzip
import hashlib
import io
import shutil
import subprocess
import sys

import numpy as np
import pytest

import genodb
from genodb import Client
from genodb.errors import ConflictError, GenodbError, InvalidInputError, NotFoundError
from tests.api.serving import (
    COHORTS,
    GENOMES,
    ODD_NAMES,
    QUERY,
    REFERENCE,
    ROOT,
    environment,
    fasta,
    scan,
    serving,
)
from tests.strands import reverse_complement

TEXT = fasta(GENOMES["one"])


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
    assert client.search_table(np.array(list(queries.items()), object)).read() == whole
    assert {hit.query for hit in client.search_many([QUERY, ("b", "GATTACA")])} == {QUERY, "b"}


def test_transfers_take_any_source_and_report_progress(client, tmp_path):
    (tmp_path / "in.fa").write_bytes(TEXT)
    reports = []
    for number, source in enumerate([tmp_path / "in.fa", str(tmp_path / "in.fa"), io.BytesIO(TEXT), TEXT]):
        assert client.add(f"copy{number}", source, progress=lambda *report: reports.append(report)).created
    assert (
        ("uploading", len(TEXT), len(TEXT)) if isinstance(client, Client) else ("reading", len(TEXT), None)
    ) in reports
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


CHR1 = REFERENCE["chr1"]
PRIMERS = CHR1[100:120], reverse_complement(CHR1[500:520])
DIGEST = hashlib.md5(CHR1.encode()).hexdigest()
SHEET = b"name,site,depth\none,=A1,3\ntwo,south,\n"
# In order: some change the archive for those that follow.
CALLS = [
    ("search", "GATTACA", {"flank": 3, "page_size": 5, "genomes": "one"}),
    ("search", QUERY, {"edits": 1, "strand": "reverse"}),
    ("search", "AC!", {}),
    ("search", QUERY, {"page_size": 0}),
    ("search", QUERY, {"strand": "up"}),
    ("search", QUERY, {"cohorts": 7}),
    ("search", QUERY, {"mismatches": np.int64(1), "circular": 1}),
    ("search_many", {"a": QUERY, "b": "GATTACA"}, {"mismatches": "1"}),
    ("search_many", {7: QUERY}, {}),
    ("search_table", [QUERY], {"format": "bed"}),
    ("search_table", [QUERY], {"format": "bed", "count": True}),
    ("search_table", [QUERY], {"format": "xml"}),
    ("counts", QUERY, {"cohorts": ["plain"], "genomes": ODD_NAMES[0]}),
    ("counts", QUERY, {"group_by": "site"}),
    ("import_metadata", SHEET, {}),
    ("counts", QUERY, {"group_by": "site", "where": "depth>1"}),
    ("search_table", [QUERY], {"group_by": "site"}),
    ("export_metadata", {"format": "csv"}),
    ("metadata_columns", {"values": 1}),
    ("alleles", "chr1:100-400", {"group_by": "site"}),
    ("variants", "chr1:100-900", {"group_by": "site"}),
    ("variants_table", {"format": "vcf"}),
    ("align", CHR1[:900], {}),
    ("align_table", CHR1[:900], {"format": "paf"}),
    ("align_counts", CHR1[:900], {"group_by": "site"}),
    ("loci", CHR1[100:120], {"mismatches": 1}),
    ("variant_counts", f"chr1:200:{CHR1[199]}:{reverse_complement(CHR1[199])}", {"group_by": "site"}),
    ("read_queries", f"name,sequence\na,5'-{QUERY}-3'\n".encode(), {}),
    ("read_primers", "p_F\t{}\np_R\t{}\n".format(*PRIMERS).encode(), {}),
    ("read_primers", b"p_F\tAC!\n", {}),
    ("remove_metadata_column", "site", {}),
    ("remove_metadata_column", "depth", {}),
    ("remove_metadata_column", "depth", {}),
    ("hit_map", "GATTACA", {"rows": 2}),
    ("matches", CHR1[:900], {"page_size": 4}),
    ("matches", CHR1[:900], {"min_length": 2}),
    ("coverage", CHR1[:900], {}),
    ("matches_table", CHR1[:900], {"coverage": True, "format": "jsonl"}),
    ("pcr", *PRIMERS, {"amplicon": True}),
    ("pcr_counts", *PRIMERS, {"mismatches": 1}),
    ("pcr_failures", *PRIMERS, {"max_length": 100, "page_size": 2}),
    ("pcr_table", [PRIMERS], {"report": "counts"}),
    ("pcr_table", "name,forward,reverse\np,{},{}\n".format(*PRIMERS), {}),
    ("fasta", "one", {}),
    ("fasta", "one", ["chr2:4000-9000"], {"bed": "chr1\t0\t5\n", "reverse_complement": True}),
    ("fasta", "one", "chr9", {}),
    ("cohort_fasta", "chr1:100-200", {"cohorts": "plain"}),
    ("blocks", "one", "chr2", {"limit": 1}),
    ("file", "one", 5, 50, {}),
    ("file", "ref", 24_000, 1 << 40, {"reference": True}),
    ("file", "one", 1 << 40, {}),
    ("file_index", "one", {}),
    ("compact", {}),
    *[("sequence", DIGEST, *span, {}) for span in [(), (3, 9), (9, 3), (-1, 3), (0, 1 << 40), (1 << 40,)]],
    ("sequence_metadata", DIGEST, {}),
    ("sequence_metadata", "0" * 32, {}),
    ("add", "new", TEXT, {"cohorts": "c"}),
    ("add", "new", TEXT[:100], {}),
    ("add", "bad", b"no FASTA", {}),
    ("add_many", [("both.fa", TEXT), ("bad.fa", b"?")], {"split": True}),
    ("add_many", [], {}),
    ("genomes", {"cohorts": "c"}),
    ("rename", "new", "one", {}),
    ("rename", "new", "newer", {}),
    ("genome", "newer", {}),
    ("set_cohort", "d", {"cohorts": "c", "genomes": "one"}),
    ("change_cohort", "d", {"remove": "one"}),
    ("cohort", "d", {}),
    ("delete_cohort", "d", {}),
    ("remove", {}),
    ("remove", {"cohorts": "c"}),
    ("cohorts", {}),
    ("add_reference", "other", TEXT, {}),
    ("references", {}),
    ("reference", "other", {}),
    ("delete_reference", "ref", {}),
    ("delete_reference", "other", {}),
    ("verify", {}),
    ("job", "0", {}),
    ("health", {}),
    ("tokens", {}),
    ("revoke_token", "none", {}),
    ("create_token", "all", {"scope": "admin", "cohorts": "plain"}),
]
VARYING = {"added", "stored_bytes", "ratio", "packed", "bytes_before", "bytes_after"}


def plain(value):
    """Without what follows the clock, or when genomes were packed."""
    if isinstance(value, genodb.Download):
        return value.read(), value.warnings
    if isinstance(value, genodb.Results):
        return value.total, plain(list(value))
    if isinstance(value, list):
        return list(map(plain, value))
    if type(value).__module__.startswith("genodb.models"):
        names = getattr(type(value), "model_fields", None) or value.__dataclass_fields__
        return type(value), {name: plain(getattr(value, name)) for name in names if name not in VARYING}
    return value


def outcome(archive, method, *arguments):
    try:
        return plain(getattr(archive, method)(*arguments[:-1], **arguments[-1]))
    except GenodbError as error:
        return type(error), error.status, str(error)


def test_a_folder_and_a_server_give_the_same_results_and_errors(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "data")
    with serving(tmp_path) as server, genodb.open(server.url) as remote, genodb.open(folder) as local:
        for call in CALLS:
            assert outcome(local, *call) == outcome(remote, *call), call
        locus, *_ = local.loci(QUERY)
        assert list(local.locus_hits(QUERY, locus)) == list(remote.locus_hits(QUERY, locus)) != []
        here, there = local.export(tmp_path / "here"), remote.export(tmp_path / "there")
        assert {one.name: one.read_bytes() for one in here} == {one.name: one.read_bytes() for one in there}
        assert remote.service_info().refget == local.service_info().refget
        assert "\ngenodb_genomes 8.0\n" in local.metrics() and "\ngenodb_genomes 8.0\n" in remote.metrics()
        assert local.create_token("lab").name == local.tokens()[0].name == "lab"
        with pytest.raises(InvalidInputError, match="server"):
            local.file_url("one")
    others = {"close", "create_token", "export", "file_url", "locus_hits", "metrics", "service_info", "stats"}
    assert {name for name in dir(Client) if name[0] != "_"} == {call[0] for call in CALLS} | others


def test_a_closed_archive_and_a_spent_download_say_so(client):
    download = client.fasta("one")
    assert download.read() == TEXT
    with pytest.raises(RuntimeError, match="once"):
        download.read()
    client.close()
    with pytest.raises(RuntimeError, match="closed"):
        client.stats()


def test_importing_the_package_is_cheap():
    code = "import sys, genodb; assert not {'httpx', 'pydantic', 'app'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], env=environment(), check=True)


def test_the_example_runs(server, folder):
    for place in server.url, folder:
        command = [sys.executable, ROOT / "examples/carriers.py", place, QUERY]
        lines = subprocess.run(command, env=environment(), check=True, capture_output=True, text=True).stdout
        assert f"plain: {len({hit[0] for hit in scan(QUERY, COHORTS['plain'])})} of 2" in lines
