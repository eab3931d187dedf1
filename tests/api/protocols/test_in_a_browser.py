"""igv.js and /docs in Chromium, which may reach loopback alone. GENODB_TEST_IGV is the path of igv.min.js."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from genodb import Client
from tests.api.serving import GENOMES, REFERENCE, fasta, serving
from tests.web.conftest import browser, page

__all__ = ["browser", "page"]

SHOW = """async file => {
    const reference = {fastaURL: file, indexURL: file + ".fai"};
    const options = {loadDefaultGenomes: false, reference, locus: "chr2:1001-1060"};
    const viewer = await igv.createBrowser(document.querySelector("div"), options);
    return [viewer.genome.chromosomeNames, await viewer.genome.getSequence("chr2", 1000, 1200)];
}"""


@contextmanager
def site(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.skipif("GENODB_TEST_IGV" not in os.environ, reason="needs GENODB_TEST_IGV")
def test_igv_shows_a_genome_from_another_origin(browser, tmp_path):
    shutil.copy(os.environ["GENODB_TEST_IGV"], tmp_path / "igv.js")
    (tmp_path / "index.html").write_text('<!doctype html><div></div><script src="igv.js"></script>')
    with site(tmp_path) as origin, serving(tmp_path, "--allow-origin", origin) as server:
        with Client(server.url) as client:
            client.add_reference("ref", fasta(REFERENCE))
            client.add("HG002#1", fasta(GENOMES["one"]).replace(b"A\nC", b"AC"))
            files = [
                (client.file_url("HG002#1"), GENOMES["one"]),
                (client.file_url("ref", reference=True), REFERENCE),
            ]
        for file, sequences in files:
            with browser.new_page() as tab:
                tab.goto(origin)
                assert tab.evaluate(SHOW, file) == [["chr1", "chr2"], sequences["chr2"][1000:1200]]


def test_docs_need_no_network(page, server):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(server.url + "/docs#/upkeep/health")
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(server.url + "/health") as reply:
        page.get_by_role("button", name="Execute").click()
    assert reply.value.json() == {"status": "ok"}
    assert [url for url in asked if not url.startswith((server.url, "data:"))] == []
    assert b"Apache License" in server.curl("/docs/swagger-ui.LICENSE.txt").body
