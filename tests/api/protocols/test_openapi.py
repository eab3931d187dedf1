"""The OpenAPI document against the server, against Schemathesis and against the client.

A new route needs its request in app/api/examples.json. GENODB_TEST_RECORD=1 then writes the replies there.
GENODB_TEST_CASES sets how many cases Schemathesis draws for each route.
"""

import inspect
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress

import httpx
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.specs.openapi import checks

from genodb import Client
from genodb._app.api.access import Policy
from genodb._app.api.application import create_application
from genodb._app.api.examples import EXAMPLES
from genodb._app.archive.settings import Settings
from genodb.models import Locus
from tests.api.access.guarded import http_to
from tests.api.serving import serving
from tests.helpers import wait_for

DOCUMENT = create_application(Settings(), Policy()).openapi()
OPERATIONS = {
    operation["operationId"]: (method.upper(), path, operation)
    for path, operations in DOCUMENT["paths"].items()
    for method, operation in operations.items()
}
SESSION = json.loads(EXAMPLES.read_bytes())
# These follow the clock, chance, or how well genomes are compressed.
VARYING = re.compile(
    r"added|created|started|updated|id|next|token|url|version|blocks|covered|matched|.*ratio|.*bytes.*|show_metrics"
)


def send(http, name):
    (method, path, _), example = OPERATIONS[name], SESSION[name]
    if name == "show_job":
        address = http.post("/v1/verify", headers={"Prefer": "respond-async"}).headers["location"]
        return wait_for(lambda: (reply := http.get(address)).json()["state"] != "running" and reply)
    body = {"content" if isinstance(example.get("body"), str) else "json": example.get("body")}
    reply = http.request(method, path.format(**example.get("path", {})), params=example.get("query"), **body)
    assert reply.is_success, (name, reply.text)
    return reply


def steady(value):
    if isinstance(value, dict):
        return {key: None if VARYING.fullmatch(key) else steady(item) for key, item in value.items()}
    return list(map(steady, value)) if isinstance(value, list) else value


def test_every_route_body_and_error_has_an_example():
    assert SESSION.keys() == OPERATIONS.keys()
    for name, (_, _, operation) in OPERATIONS.items():
        for part in [operation.get("requestBody", {}), *operation["responses"].values()]:
            assert "content" not in part or any("example" in one for one in part["content"].values()), name


def test_the_examples_are_what_a_server_answers(tmp_path):
    replies = {}
    with serving(tmp_path) as server, http_to(server) as http:
        for name in SESSION:
            if (reply := send(http, name)).content:
                is_json = re.search("[/+]json", reply.headers["content-type"])
                lines = reply.text.replace("\0", "").splitlines(True)  # A tar is padded with zeros.
                replies[name] = reply.json() if is_json else "".join(lines[:8])
            if name == "create_token":
                http.headers["Authorization"] = f"Bearer {replies[name]['token']}"
                replies[name]["token"] = "genodb_..."
    if os.environ.get("GENODB_TEST_RECORD"):
        for name, reply in replies.items():
            SESSION[name]["reply"] = reply
        lines = (f"{json.dumps(name)}: {json.dumps(example)}" for name, example in SESSION.items())
        EXAMPLES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    assert steady(replies) == steady({name: one["reply"] for name, one in SESSION.items() if "reply" in one})


@pytest.fixture(scope="module")
def fuzzed(tmp_path_factory):
    """The archive of the examples, with a token, since a drawn request may make the first."""
    with serving(tmp_path_factory.mktemp("fuzzed")) as server, http_to(server) as http:
        for name in "put_reference", "put_genome", "post_genomes", "import_metadata", "compact_archive":
            send(http, name)
        token = http.post("/v1/tokens", json={"name": "the test's own", "scope": "admin"}).json()["token"]
        yield server.url, {"Authorization": f"Bearer {token}"}, schemathesis.openapi.from_dict(DOCUMENT)


@pytest.mark.parametrize("name", [name for name in SESSION if name in OPERATIONS])
def test_schemathesis_finds_no_failure_and_no_reply_outside_the_schema(fuzzed, name):
    (url, headers, schema), (method, path, _), example = fuzzed, OPERATIONS[name], SESSION[name]
    cases = [schema[path][method].as_strategy(mode) for mode in schemathesis.GenerationMode]

    @seed(1)
    @settings(
        max_examples=int(os.environ.get("GENODB_TEST_CASES", 4)),
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(st.one_of(cases), st.booleans())
    def check(case, realistic):
        # Drawn names and sequences are nearly all refused at once, so half the cases take the example's.
        if realistic:
            case.path_parameters = example.get("path", {})
            if isinstance(case.query or {}, dict):
                case.query = (case.query or {}) | example.get("query", {})
            if isinstance(case.body, dict) and isinstance(example.get("body"), dict):
                case.body = case.body | example["body"]
        reply = case.call(base_url=url, headers=headers, proxies={"http": ""})
        # refget prescribes 501 for a range across the origin.
        assert reply.status_code < 500 or (name, reply.status_code) == ("get_sequence", 501), reply.text
        case.validate_response(
            reply,
            checks=[
                checks.status_code_conformance,
                checks.content_type_conformance,
                checks.response_headers_conformance,
                checks.response_schema_conformance,
            ],
        )

    check()


class Sent(Exception):
    pass


def test_every_route_has_a_client_method(monkeypatch):
    sent = set()

    def record(self, request, **options):
        sent.add((request.method, request.url.path))
        raise Sent

    monkeypatch.setattr(httpx.Client, "send", record)
    arguments = {"source": b">x\nA\n", "table": b"x\n", "files": [("x", b"")], "pairs": [("x", "A", "A")]}
    arguments["locus"] = Locus.model_construct(distance=0)
    with Client("http://127.0.0.1:1") as client:
        for name, method in inspect.getmembers(client, inspect.ismethod):
            needed = [
                arguments.get(key, "x")
                for key, one in inspect.signature(method).parameters.items()
                if one.default is one.empty and one.kind != one.VAR_KEYWORD
            ]
            for options in [{}, {"reference": True}] if name.startswith("file") else [{}]:
                with suppress(Sent):
                    if name[0] != "_" and name != "close":
                        result = method(*needed, **options)
                        if isinstance(result, Iterable):
                            next(iter(result))
    reached = {
        name for name, (method, path, _) in OPERATIONS.items() if (method, re.sub("{.*}", "x", path)) in sent
    }
    # Two routes that do the same need one method.
    twins = {"get_genome": "get_many_regions", "remove_genome": "remove_genomes"}
    for name in OPERATIONS:
        assert reached & {name, f"{name}_by_post", name.replace("head_", "get_"), twins.get(name)}, name
