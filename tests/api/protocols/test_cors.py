"""Which pages may call the server."""

import pytest

from genodb._app.api.access import parse_origin
from genodb.errors import InvalidInputError
from tests.api.serving import serving

OURS, OTHER = "http://localhost:8888", "http://localhost:9999"
PREFLIGHT = ["-X", "OPTIONS", "-H", "Access-Control-Request-Method: GET"]


def test_it_is_off_by_default(server):
    for options in [], PREFLIGHT:
        (reply := server.curl("/v1/files/one.fa", "-H", f"Origin: {OURS}", *options)).problem(403)
        assert "access-control-allow-origin" not in reply.headers


def test_any_page_may_read_under_a_star_but_only_a_named_one_may_write(tmp_path):
    with serving(tmp_path, "--allow-origin", "*", "--allow-origin", OURS.upper() + "/") as server:
        assert (
            server.curl("/v1/stats", "-H", f"Origin: {OTHER}").headers["access-control-allow-origin"] == "*"
        )
        server.curl("/v1/compact", "-X", "POST", "-H", f"Origin: {OTHER}").problem(403)
        assert server.curl("/v1/compact", "-X", "POST", "-H", f"Origin: {OURS}").status == 200
        server.curl("/v1/stats", "-H", f"Origin: {OURS}", "-H", "Host: rebound.invalid").problem(403)


def test_an_origin_is_read_as_a_browser_sends_it():
    assert parse_origin("https://Lab.example:443/") == "https://lab.example"
    for text in "localhost", "null", "http://lab.example/page":
        with pytest.raises(InvalidInputError, match="not an origin"):
            parse_origin(text)
