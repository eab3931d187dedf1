import base64
import json
import shutil
import subprocess
from functools import partial

import pytest

from genodb import Client
from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.operations.searching.search import search_page
from genodb._app.store.catalogue import schema, tokens
from genodb._app.store.catalogue.visibility import SHARED
from genodb.errors import ConflictError, DamagedError, ForbiddenError, InvalidInputError, NotFoundError
from genodb.models.requests import FindHits
from tests.api.access.guarded import OURS, PRIVATE, THEIRS, guarded
from tests.api.serving import GENOMES, QUERY, environment
from tests.helpers import needs, wait_for
from tests.operations.archive_samples import blob_of


@pytest.fixture
def limited(crowded):
    with Client(crowded.server.url, token=crowded.tokens["limited write"]) as client:
        yield client


def limited_archive(archive):
    with archive.catalogue.read() as connection:
        (token,) = (row for row in tokens.every(connection) if row.name == "limited read")
    return archive.limited_to(token)


def test_it_reads_its_own_genomes_whole(crowded, limited):
    assert {genome.name: limited.fasta(genome.name).read() for genome in limited.genomes()} == OURS
    assert list(limited.search(QUERY)) == list(crowded.admin.search(QUERY, cohorts="ours")) != []
    assert (limited.counts(PRIVATE).total, crowded.admin.counts(PRIVATE).total) == (0, 2)
    assert (limited.stats().genomes, limited.reference("ref").genomes) == (2, 2)
    assert limited.stats().folder_bytes == limited.stats().folder_ratio == 0


def test_it_cannot_download_what_another_token_has_just_fetched(crowded, limited):
    assert crowded.admin.fasta("sample-0").read() == THEIRS["sample-0"]
    with pytest.raises(NotFoundError):
        limited.fasta("sample-0").read()


def test_the_limit_follows_the_cohorts_members(crowded, limited):
    assert limited.counts(PRIVATE).genomes == {}
    crowded.admin.change_cohort("ours", add="sample-0")
    assert limited.counts(PRIVATE).genomes == {"sample-0": 1}
    crowded.admin.change_cohort("ours", remove="sample-0")
    assert limited.counts(PRIVATE).genomes == {}


def test_what_it_adds_joins_its_cohort_and_it_can_remove_that(crowded, limited):
    assert limited.add("new", THEIRS["sample-4"]).created
    assert crowded.admin.genome("new").cohorts == ["ours"]
    assert limited.counts(PRIVATE).genomes == {"new": 1}
    limited.remove("new")
    assert limited.counts(PRIVATE).genomes == {}
    assert crowded.admin.verify().ok


def test_an_upload_neither_tests_nor_claims_a_hidden_genome(crowded, limited):
    details = set()
    for content in (THEIRS["sample-0"], OURS["sample-3"]):
        with pytest.raises(ConflictError) as refusal:
            limited.add("sample-0", content)
        details.add(str(refusal.value))
    assert len(details) == 1
    assert crowded.admin.genome("sample-0").cohorts == ["others"]


def test_a_token_of_cohorts_that_do_not_exist_sees_nothing_until_it_adds(crowded):
    token = crowded.admin.create_token(scope="write", cohorts=["it's new", "newer"])
    with Client(crowded.server.url, token=token.token) as client:
        assert (list(client.genomes()), client.counts(QUERY).total) == ([], 0)
        with pytest.raises(InvalidInputError, match="name a cohort"):
            client.add("new", OURS["sample-1"])
        with pytest.raises(ForbiddenError):
            client.add("new", OURS["sample-1"], cohorts=["newer", "ours"])
        client.add("new", OURS["sample-1"], cohorts="it's new")
        assert [genome.name for genome in client.genomes()] == ["new"]
        client.delete_cohort("it's new")
        assert list(client.genomes()) == []
    crowded.admin.remove("new")
    crowded.admin.revoke_token(token.name)


def test_it_sees_only_its_own_jobs(crowded, limited):
    def start(token, name, content):
        options = {"content": content, "headers": {"Prefer": "respond-async"}}
        job = crowded.ask(token, "PUT", f"/v1/genomes/{name}", **options).json()["id"]
        wait_for(lambda: crowded.admin.job(job).state == "succeeded")
        return job

    assert limited.job(start("limited write", "sample-1", OURS["sample-1"])).result["name"] == "sample-1"
    with pytest.raises(NotFoundError):
        limited.job(start("write", "sample-0", THEIRS["sample-0"]))


def test_its_cursors_show_no_ids(crowded):
    def cursor(token):
        return crowded.ask(token, "GET", "/v1/genomes?cohort=ours&limit=1").json()["next"]

    assert len({cursor(token) for token in ("read", "limited read", "limited write")}) == 3
    assert bytes(6) not in base64.urlsafe_b64decode(cursor("limited read") + "==")
    assert crowded.ask(
        "limited read", "GET", "/v1/genomes", params={"cursor": cursor("read")}
    ).is_client_error


def test_no_query_of_any_table_meets_a_hidden_row(crowded):
    with (
        Archive(Settings(data=crowded.server.data)) as archive,
        limited_archive(archive).catalogue.read() as connection,
    ):
        counts = {
            name: connection.value(f"WITH own AS (SELECT * FROM {name}) SELECT count(*) FROM own")
            for name in schema.TABLES
            if name not in SHARED
        }
    expected = {"genomes": 2, "cohorts": 1, "cohort_members": 2, "metadata_values": 2, "jobs": 0, "tokens": 0}
    assert expected.items() <= counts.items()


def test_damage_names_only_its_own_genomes(crowded, tmp_path):
    shutil.copytree(crowded.server.data, tmp_path / "data")
    with Archive(Settings(data=tmp_path / "data")) as archive:
        blob_of(archive, "sample-0").write_bytes(b"")
        with pytest.raises(DamagedError, match="sample-0"):
            search_page(archive, FindHits(q=QUERY))
        with pytest.raises(DamagedError, match=r"^genome 'sample-1' cannot"):
            search_page(limited_archive(archive), FindHits(q=QUERY))
        page = search_page(limited_archive(archive), FindHits(q=QUERY, allow_partial=True))
        assert json.loads(page)["skipped"] == ["sample-1"]


@needs("samtools")
def test_samtools_sends_a_token(crowded, tmp_path):
    def faidx(name):
        command = ["samtools", "faidx", f"{crowded.server.url}/v1/files/{name}.fa", "chr1:1-40"]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=variables).stdout

    (tmp_path / "token").write_text(crowded.tokens["limited read"])
    variables = environment(
        HTS_AUTH_LOCATION=str(tmp_path / "token"),
        HTS_ALLOW_UNENCRYPTED_AUTHORIZATION_HEADER="I understand the risks",
        no_proxy="*",
    )
    assert (faidx("sample-1"), faidx("sample-2")) == (f">chr1:1-40\n{GENOMES['one']['chr1'][:40]}\n", "")


def test_it_renames_and_replaces_only_what_it_sees(tmp_path):
    with guarded(tmp_path, OURS | THEIRS) as served:
        ask, text = partial(served.ask, "limited write"), OURS["sample-3"]
        for content in text, THEIRS["sample-0"]:
            assert ask("PUT", "/v1/genomes/sample-0?replace=true", content=content).status_code == 409
        assert ask("PATCH", "/v1/genomes/sample-1", json={"new_name": "sample-0"}).status_code == 409
        assert ask("PUT", "/v1/genomes/sample-1?replace=true", content=text).json()["replaced"]
        assert ask("PATCH", "/v1/genomes/sample-1", json={"new_name": "first"}).status_code == 204
        detail = served.admin.genome("first")
        assert (sorted(detail.cohorts), detail.metadata) == (["others", "ours"], {"country": "Peru"})
        assert [served.admin.fasta(name).read() for name in ("first", "sample-0")] == [
            text,
            THEIRS["sample-0"],
        ]
