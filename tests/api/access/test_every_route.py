"""Walks the application's own routes, so that a new one fails here until route_examples.py covers it."""

import re
from collections import defaultdict

import pytest

from genodb._app.api.access import Policy
from genodb._app.api.application import create_application
from genodb._app.api.permissions import NEEDS, check_permission, need_of
from genodb._app.archive.settings import Settings
from genodb._app.store.catalogue.tokens import TokenRow
from genodb.errors import ForbiddenError
from tests.api.access.guarded import OURS, THEIRS, guarded
from tests.api.access.route_examples import ANYONE, ROUTES

SERVED = sorted(
    {
        f"{method.replace('HEAD', 'GET')} {route.path_format}"
        for route in create_application(Settings(), Policy()).routes
        for method in getattr(route, "methods", None) or ["GET"]
    }
)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    with guarded(tmp_path_factory.mktemp("alone"), OURS) as served:
        yield served


def test_each_route_has_a_scope_and_examples():
    assert SERVED == sorted(NEEDS) == sorted(ROUTES)


def test_a_route_with_no_scope_is_refused_even_to_an_admin():
    admin = TokenRow(1, "admin", b"", b"", "admin", 0, None, ())
    with pytest.raises(ForbiddenError, match="no scope"):
        check_permission(admin, need_of("GET", "/v1/novelty"))


@pytest.mark.parametrize("route", SERVED)
def test_each_token_gets_only_what_its_scope_allows(crowded, route):
    method, path = route.split()
    allowed, _ = ROUTES[route]
    for token in [*ANYONE, "genodb_unknown"]:
        # The parameter is refused after the token is accepted, so nothing changes.
        reply = crowded.ask(token, method, path.format_map(defaultdict(lambda: "x")), params={"nonsense": 1})
        if token in allowed or None in allowed:
            assert reply.status_code in (200, 404, 422), (token, reply.text)
        elif token in ANYONE - {None}:
            assert reply.status_code == 403, token
        else:
            assert (reply.status_code, reply.headers["www-authenticate"][:6]) == (401, "Bearer")


def replies(served, token, route, example):
    """All pages, with headers, less what differs between any two servers: the clock and random keys."""
    method, path = route.split()
    options = dict(example)
    path = re.sub(r"{(\w+)}", lambda field: options.pop(field[1]), path)
    pages = []
    while True:
        reply = served.ask(token, method, path, **options)
        assert reply.status_code < 500, reply.text
        headers = {name: value for name, value in reply.headers.items() if name != "date"}
        if '"added":' in reply.text and "etag" in headers:  # Its second part is a hash of the body.
            headers["etag"] = headers["etag"].partition("-")[0]
        pages.append((reply.status_code, headers, re.sub(r'"(added|next)":"[^"]*"', r"\1", reply.text)))
        if not (cursor := re.search(r'"next":"([^"]*)"', reply.text)):
            return pages
        place = "params" if "params" in options else "json"
        options[place] = options[place] | {"cursor": cursor[1]}


@pytest.mark.parametrize("route", [route for route in ROUTES if "limited write" in ROUTES[route][0]])
def test_a_limited_token_cannot_tell_whether_other_genomes_exist(crowded, alone, route):
    allowed, examples = ROUTES[route]
    assert examples or None in allowed
    statuses = set()
    for example in examples:
        seen = replies(crowded, "limited write", route, example)
        assert seen == replies(alone, "limited write", route, example), example
        statuses.add(seen[0][0])
    # Examples that are all malformed would agree too.
    assert statuses != {422}
    assert {genome.name for genome in crowded.admin.genomes()} == {*OURS, *THEIRS}


@pytest.mark.parametrize("route", ["GET /v1/search", "GET /v1/stats", "GET /v1/metadata/columns"])
def test_a_token_with_no_limit_can_tell(crowded, alone, route):
    example = ROUTES[route][1][0]
    assert replies(crowded, "read", route, example) != replies(alone, "read", route, example)
