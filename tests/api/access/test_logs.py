import json
import logging
import sys

from genodb._app.api.monitoring import JsonFormatter
from tests.api.access.guarded import PRIVATE
from tests.helpers import wait_for


def test_requests_are_logged_without_tokens_or_queries(crowded):
    crowded.ask("read", "GET", f"/v1/fasta/{PRIVATE}", params={"region": PRIVATE})
    crowded.ask(crowded.tokens["read"] + "0", "GET", "/v1/search", params={"q": PRIVATE})
    crowded.ask("read", "POST", "/v1/search/page", json={"q": PRIVATE + "!"})
    crowded.ask("read", "GET", "/v1/search/counts", params={"q": PRIVATE})

    def last_entries():
        return [json.loads(line) for line in crowded.server.log.read_text().splitlines()[1:]][-4:]

    wait_for(lambda: last_entries()[-1].get("route") == "/v1/search/counts")
    assert [(entry["route"], entry["status"], entry["token_name"]) for entry in last_entries()] == [
        ("/v1/fasta/{name}", 404, "read"),
        ("/v1/search", 401, None),
        ("/v1/search/page", 422, "read"),
        ("/v1/search/counts", 200, "read"),
    ]
    public = crowded.server.log.read_text() + crowded.ask("read", "GET", "/metrics").text
    assert not any(secret[7:] in public for secret in (PRIVATE, *crowded.tokens.values()))


def test_an_exception_that_quotes_a_secret_is_blanked():
    secrets = ["genodb_" + "5e" * 32, "GATTACA", "gattacagat", "GAYTTRCAWGGN"]
    try:
        raise ValueError(" ".join(secrets))
    except ValueError:
        record = logging.LogRecord("genodb", logging.ERROR, "", 0, "on %s\n!", (PRIVATE,), sys.exc_info())
    line = JsonFormatter().format(record)
    assert "\n" not in line and json.loads(line)["message"] == "on [sequence]\n!"
    assert json.loads(line)["exception"].endswith("ValueError: [token] [sequence] [sequence] [sequence]")
