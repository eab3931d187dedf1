"""Programs that were written against a release keep working. Never edit a release's record."""

import copy
import json
import re
from pathlib import Path

import httpx
import pytest

import genodb
import genodb.models
from tests.api.serving import QUERY
from tests.released import surface

RELEASED = json.loads((Path(__file__).parent / "1.0.0.json").read_bytes())


@pytest.fixture(scope="module")
def openapi(server):
    return httpx.get(f"{server.url}/openapi.json", trust_env=False).json()


def test_nothing_that_was_released_has_gone_or_changed(openapi):
    assert surface.breaches(RELEASED, surface.describe(openapi)) == []


def test_what_only_a_running_program_shows_is_still_there(server):
    for path in ("/", "/docs"):
        assert httpx.get(server.url + path, trust_env=False).headers["content-type"].startswith("text/html")
    with genodb.Client(server.url) as client, client.fasta("one") as download:
        results = client.search(QUERY, explain=True)
        assert client.url == server.url
        assert (download.warnings, download.skipped, results.skipped) == ([], [], [])
        assert results.total == len(list(results)) > 0
        assert isinstance(results.explain, genodb.models.Explanation)


def breaches_after(change, openapi):
    changed = copy.deepcopy(openapi)
    change(changed["paths"], changed["components"]["schemas"])
    return surface.breaches(released("[A-Z]+ /"), dict(surface.routes(changed)))


def released(pattern):
    return {subject: parts for subject, parts in RELEASED.items() if re.match(pattern, subject)}


def parameter(required):
    return {"in": "query", "name": "new", "required": required, "schema": {"type": "string"}}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda paths, _: paths.pop("/v1/stats"), "GET /v1/stats is gone"),
        (lambda paths, _: paths["/v1/search"]["get"]["responses"].pop("504"), "statuses was"),
        (
            lambda paths, _: paths["/v1/search"]["get"]["parameters"].append(parameter(True)),
            "needs:query:new",
        ),
        (lambda _, models: models["Stats"]["properties"].pop("ratio"), "200.ratio is gone"),
        (lambda _, models: models["Stats"]["required"].remove("ratio"), "200.ratio was"),
        (lambda _, models: models["Stats"]["properties"]["bases"].update(type="string"), "200.bases was"),
        (lambda _, models: models["Query"]["required"].append("name"), "needs:name"),
    ],
)
def test_a_changed_route_is_noticed(openapi, change, complaint):
    found = breaches_after(change, openapi)
    assert found and all(complaint in line for line in found)


def test_a_route_may_gain_parameters_and_fields(openapi):
    def add(paths, models):
        paths["/v1/search"]["get"]["parameters"].append(parameter(False))
        models["Stats"]["properties"]["new"] = {"type": "integer"}
        models["Stats"]["required"].append("new")

    assert breaches_after(add, openapi) == []


@pytest.mark.parametrize(
    ("method", "is_kept"),
    [
        (lambda self, target, new=None: None, True),
        (lambda self, target, new: None, False),
        (lambda self, new=None, target=None: None, False),
        (lambda self, path: None, False),
        (lambda self, *, target: None, False),
        (None, False),
    ],
)
def test_a_changed_method_is_noticed(monkeypatch, method, is_kept):
    monkeypatch.setattr(genodb.Download, "save", method)
    found = surface.breaches(released("genodb.Download"), dict(surface.python_names()))
    assert (found == []) == is_kept
    assert all(line.startswith("genodb.Download.save") for line in found)


def test_a_changed_command_is_noticed():
    program = copy.deepcopy(surface.program())
    serve = {option.name: option for option in program.commands["serve"].params}
    serve["port"].default = 8080
    serve["host"].opts = ["--address"]
    serve["memory"].required = True
    del program.commands["compact"]
    found = surface.breaches(released("genodb( |$)"), dict(surface.commands(program)))
    assert sorted(" ".join(line.split()[1:3]) for line in found) == [
        "compact is",
        "serve: --host",
        "serve: --memory",
        "serve: --port",
        "serve: call",
    ]
