"""Fails when the docs miss a command, option, route, parameter, client method or setting."""

import dataclasses
import re

from genodb import Client
from genodb._app import cli
from genodb._app.api.access import Policy
from genodb._app.api.application import create_application
from genodb._app.archive.settings import Settings
from tests.api.serving import ROOT

PAGES = {path.name: path.read_text() for path in (ROOT / "docs/reference").glob("*.md")}


def commands_of(group, path="genodb"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_of(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def test_every_command_has_a_synopsis_with_all_its_options():
    selection = re.search("^SELECTION = (.*)", PAGES["command.md"], re.MULTILINE)[1]
    page = PAGES["command.md"].replace("SELECTION", selection)
    for name, command in commands_of(cli.build()):
        synopsis = re.search(rf"^{name}( .*)?(\n +.*)*$", page, re.MULTILINE)
        assert synopsis, name
        options = {option for parameter in command.params for option in parameter.opts if option[:2] == "--"}
        assert set(re.findall(r"--[a-z-]+", synopsis[0])) == options - {"--data", "--url"}, name


def test_each_topic_names_its_own_commands():
    for topic, names in cli.TOPICS.items():
        assert list(cli.build([topic]).commands) == names


def test_every_route_and_parameter_is_documented():
    page = PAGES["http.md"]
    routes = {
        (method, path)
        for methods, path in re.findall(r"`([A-Z][A-Z, ]+) (/\S*)`", page)
        for method in methods.lower().split(", ")
    }
    for path, operations in create_application(Settings(), Policy()).openapi()["paths"].items():
        for method, operation in operations.items():
            assert (method, path) in routes
            for parameter in operation.get("parameters", []):
                assert parameter["in"] != "query" or f"`{parameter['name']}`" in page


def test_every_client_method_is_documented():
    assert [name for name in dir(Client) if name[0] != "_" and f"`{name}(" not in PAGES["python.md"]] == []


def test_every_setting_is_documented():
    variables = {f"GENODB_{field.name.upper()}" for field in dataclasses.fields(Settings)}
    for source in [*(ROOT / "app").rglob("*.py"), *(ROOT / "genodb").rglob("*.py")]:
        variables.update(re.findall(r"GENODB_[A-Z_]+", source.read_text()))
    assert {variable for variable in variables if f"`{variable}`" not in PAGES["command.md"]} == set()
