"""GA4GH's own suite, against a server that holds its three sequences."""

from pathlib import Path

from compliance_suite import test_runner, utils

from genodb import Client
from tests.api.serving import serving


def test_the_compliance_suite_passes(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with serving(tmp_path) as server, Client(server.url) as client:
        client.add_reference(
            "suite", b"\n".join(map(Path.read_bytes, Path(utils.SEQUENCE_FILES).glob("*.faa")))
        )
        client.compact()
        runner = test_runner.TestRunner(server.url + "/")
        runner.run_tests()
    # One that lets a later case overwrite its verdict still lists each case's.
    assert not [case for test in runner.results for case in test["edge_cases"] if case["result"] != 1]
    others = [test for test in runner.results if test["result"] != 1]
    assert all("skipped because server does not support circular" in test["text"] for test in others), others
    assert (runner.total_tests_passed, len(others)) == (27, 3)
