import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from genodb import Client
from genodb._app.api.access import Policy
from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.cli.commands import serve
from genodb._app.cli.target import Target
from genodb._app.operations.access.keyring import Keyring, Keys
from genodb._app.operations.access.tokens import create_token, list_tokens, revoke_token
from genodb.errors import ConflictError, InvalidInputError, NotFoundError, UnauthorizedError
from tests.api.access.guarded import http_to
from tests.api.serving import genodb, serving
from tests.helpers import wait_for


@pytest.fixture
def archive(tmp_path):
    with Archive(Settings(data=tmp_path / "data")) as archive:
        yield archive


def test_a_token_is_stored_hashed_and_named_once(archive):
    made = create_token(archive, "lab", "write", ["b", "a", "b"])
    assert [(one.name, one.scope, one.cohorts) for one in list_tokens(archive).tokens] == [
        ("lab", "write", ["a", "b"])
    ]
    stored = b"".join(path.read_bytes() for path in archive.folder.root.rglob("*") if path.is_file())
    assert b"lab" in stored and made.token[7:].encode() not in stored and made.token not in repr(made)
    with pytest.raises(ConflictError):
        create_token(archive, "lab")
    with pytest.raises(InvalidInputError, match="admin"):
        create_token(archive, "boss", "admin", ["a"])
    with pytest.raises(NotFoundError, match="'lab'"):
        revoke_token(archive, "labs")
    revoke_token(archive, "lab")
    assert create_token(archive, "lab").token != made.token


def test_a_keyring_sees_each_change_at_once(archive):
    keyring = Keyring(archive)
    assert keyring.load() == Keys({}, 0)
    secret = create_token(archive, "lab").token.encode()
    assert keyring.cached() is None and keyring.load().find(secret).name == "lab"
    revoke_token(archive, "lab")
    assert keyring.cached() is None and keyring.load() == Keys({}, 1)


def test_a_server_for_another_address_never_admits_anyone(archive, monkeypatch):
    """The listener is a stand-in: tests bind only loopback."""
    policies = []
    monkeypatch.setattr("genodb._app.api.server.listen", lambda host, port: socket.socket())
    monkeypatch.setattr(
        "genodb._app.api.server.serve", lambda _, settings, policy, *rest: policies.append(policy)
    )
    create_token(archive, "lab")
    serve.serve(
        ["--host", "0.0.0.0", "--data", str(archive.folder.root)], standalone_mode=False, obj=Target()
    )
    assert policies == [Policy(hosts=None, open=False)]
    assert not any(policies[0].admits_anyone(Keys({}, revoked)) for revoked in (0, 1))


def test_every_worker_heeds_tokens_at_once_and_counts_for_all(archive, tmp_path):
    def statuses(token):
        headers = {"Connection": "close"} | ({"Authorization": f"bearer {token}"} if token else {})
        return {http.get("/v1/cohorts", headers=headers).status_code for _ in range(20)}

    def counted():
        text = http.get("/metrics", headers={"Authorization": f"Bearer {watcher}"}).text
        samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
        assert ("genodb_genomes", 0) in [(sample.name, sample.value) for sample in samples]
        return {
            sample.labels.get("status", "timed"): sample.value
            for sample in samples
            if sample.labels.get("route") == "/v1/cohorts" and sample.name.endswith(("_total", "_count"))
        }

    with serving(tmp_path, "--workers", "2") as server, http_to(server) as http:
        assert statuses(None) == {200}
        token = create_token(archive, "lab").token
        assert (statuses(None), statuses(token)) == ({401}, {200})
        revoke_token(archive, "lab")
        assert statuses(token) == statuses(None) == {401}
        watcher = create_token(archive).token
        wait_for(lambda: counted() == {"200": 40, "401": 60, "timed": 100})


def test_the_command_manages_tokens_through_a_server(crowded):
    remote = {"GENODB_URL": crowded.server.url, "GENODB_TOKEN": crowded.tokens["admin"]}
    token = genodb("token", "create", "guest", "--cohort", "ours", **remote).stdout.decode().strip()
    listed = genodb("token", "list", "--format", "jsonl", **remote).stdout.splitlines()
    assert json.loads(listed[-1]).items() >= {"name": "guest", "scope": "read", "cohorts": ["ours"]}.items()
    with Client(crowded.server.url, token=token) as client:
        assert client.stats().genomes == 2
        genodb("token", "revoke", "guest", "--data", crowded.server.data)
        with pytest.raises(UnauthorizedError, match="revoked"):
            client.stats()
