"""What holds each request's one definition to those who take it."""

import inspect
from typing import get_type_hints

import pytest

from genodb._app.operations.dispatch import OPERATIONS, operation_of
from genodb.models import requests
from genodb.models.base import Request

ROUTED = [
    one for one in vars(requests).values() if isinstance(one, type) and issubclass(one, Request) and one.route
]
CONTEXT = {"archive", "options", "selection", "deadline", "source", "uploads", "url"}


@pytest.mark.parametrize("kind", ROUTED)
def test_an_operation_takes_every_field_of_its_request_and_needs_no_other(kind):
    """A field that nothing takes would be ignored without a word."""
    assert kind in OPERATIONS
    operation, names = operation_of(kind)
    parameters, taken = inspect.signature(operation).parameters, set(names)
    for whole in {"options", "selection"} & taken:
        model = get_type_hints(operation)[whole]
        assert issubclass(kind, model)
        taken |= model.options.keys()
    assert kind.options.keys() <= taken
    assert {
        name for name, one in parameters.items() if one.default is one.empty
    } <= CONTEXT | kind.options.keys()


@pytest.mark.parametrize(
    ("keywords", "models"),
    [
        (requests.SelectionKeywords, [requests.Selection]),
        (requests.SearchKeywords, [requests.SearchOptions]),
        (requests.MatchKeywords, [requests.MatchOptions]),
        (requests.PrimerKeywords, [requests.Searching, requests.PrimerOptions]),
    ],
)
def test_type_checkers_are_told_of_every_option(keywords, models):
    assert keywords.__annotations__.keys() == {name for model in models for name in model.options}
