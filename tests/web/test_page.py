"""The page in Chromium, against a real server."""

import re

import pytest

from genodb import Client
from tests.api.serving import GENOMES, QUERY, REFERENCE, fasta, scan, serving
from tests.strands import reverse_complement
from tests.web.driving import MARKUP, card, changed, download, press, rows, sheet, tile

expect = pytest.importorskip("playwright.sync_api").expect

DROP = """(zone, files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def test_a_search_by_keyboard_marks_mismatches_and_opens_flanks(page, server):
    query, hits = changed(QUERY, 4), scan(QUERY, ["one", "two"])
    genome, sequence, start, end, strand = hits[0]
    assert strand == "-"
    page.goto(server.url)
    expect(page.get_by_label("Sequence, gene")).to_be_focused()
    page.keyboard.insert_text(f">probe one\n{query[:9]}\n{query[9:].lower()}")
    for key in ["Tab", "1", *["Tab"] * 3, "p", "Enter", *["Shift+Tab"] * 3, "Enter"]:
        page.keyboard.press(key)
    expect(tile(page, "Genomes searched")).to_have_text("2")

    page.reload()  # The address alone holds the search.
    page.get_by_label("Rows").select_option("genome")
    expect(rows(page, "Hits").locator("mark")).to_have_text([QUERY[4]] * len(hits))
    expect(page.get_by_role("img", name=f"plain: {len(hits)} of 2")).to_be_visible()
    expect(page.get_by_role("img", name=f"chr2:1,001-1,020 in {len(hits)} of 2")).to_be_visible()

    match = rows(page, "Hits").get_by_role("button").first
    match.press("Enter")
    around = GENOMES[genome][sequence][start - 100 : end + 100].upper()
    expect(page.locator(".flanks")).to_have_text(reverse_complement(around))
    expect(page.locator(".flanks b")).to_have_text(QUERY)
    page.keyboard.press("Escape")
    expect(match).to_be_focused()

    assert list(sheet(page)[0].values()) == ["probe", genome, sequence, str(start), str(end), "-", "1", QUERY]
    assert download(page, "BED").startswith(f"{sequence}\t{start}\t{end}\tprobe\t")
    records = (f">{hit[0]}|{hit[1]}:{hit[2] + 1}-{hit[3]}/rc probe\n{QUERY}\n" for hit in hits)
    assert download(page, "FASTA") == "".join(records)


def test_many_hits_are_paged(page, server):
    hits = scan("AC")
    page.goto(f"{server.url}/#/search?q=AC")
    expect(tile(page, "Hits")).to_have_text(f"{len(hits):,}")
    page.get_by_label("Rows").select_option("genome")
    for button, first in [("Next", 25), ("Next", 50), ("Previous", 25)]:
        press(page, button)
        expect(page.locator(".pager")).to_contain_text(f"{first + 25} of {len(hits):,}")
        places = [f"{hit[1]}:{hit[2] + 1:,}-{hit[3]:,}" for hit in hits[first : first + 25]]
        expect(rows(page, "Hits").locator("td:nth-child(2)")).to_have_text(places)
    assert download(page, "FASTA").count("\nAC\n") == len(hits)


def test_examples_have_hits_and_failures_say_what_to_do(page, server):
    page.goto(f"{server.url}/#/primers")
    press(page, "Try an example")
    expect(tile(page, "Amplified")).to_have_text(re.compile("^[1-9]"))
    page.get_by_role("link", name="Search").click()
    expect(page.locator("h1")).to_have_text("Search")

    for query, advice in [("A" * 40, "Allow a mismatch"), ("ACGTQ", "'ACGTQ'; give FASTA")]:
        page.get_by_label("Sequence, gene").fill(query)
        press(page, "Search")
        expect(page.locator(".empty, .alert")).to_contain_text(advice)
    page.route("**/v1/search/counts", lambda route: route.abort(), times=1)
    page.get_by_label("Sequence, gene").fill(QUERY)
    press(page, "Search")
    expect(page.get_by_role("alert")).to_contain_text("Check that genodb serve is running")
    press(page, "Try again")
    expect(tile(page, "Hits")).to_have_text(str(len(scan(QUERY))))


def test_from_an_empty_archive_to_a_failing_primer(page, tmp_path):
    bases = REFERENCE["chr2"]
    texts = {
        "good.fa": fasta({"chr2": bases}).decode(),
        f"{MARKUP}.fa": f">c:1\n{changed(bases, 1017)}\n",
        "reads.fa": "@read\nACGT\n+\nIIII\n",
        "about.csv": f"name,country\ngood,Peru\n{MARKUP},{MARKUP}\n",
    }
    with serving(tmp_path) as server, Client(server.url) as client:
        page.goto(server.url)
        page.get_by_role("link", name="Cohorts").click()
        page.get_by_role("link", name="Add genomes").click()
        page.get_by_label("Add as").select_option(label="A new reference")
        page.locator(".drop").evaluate(DROP, texts)
        expect(page.get_by_role("alert")).to_contain_text("Give the reference by itself")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Choose files").press("Enter")
        chooser.value.set_files({"name": "ref.fa", "mimeType": "text/plain", "buffer": fasta(REFERENCE)})
        expect(rows(page, "References")).to_have_count(1)
        page.get_by_label("Join the cohort").fill(MARKUP)
        page.locator(".drop").evaluate(DROP, texts)
        expect(page.locator(".uploads .failed")).to_contain_text(re.compile("reads.fa.*FASTQ"))
        expect(rows(page, "Stored genomes").locator("td:first-child")).to_have_text(["good", MARKUP])

        page.get_by_role("link", name=MARKUP).nth(1).click()
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.get_by_role("img", name=f"2 blocks of {MARKUP} against ref")).to_be_visible()
        page.get_by_label("1-based").fill("c:1:11-30")
        press(page, "Show")
        expect(page.locator("pre")).to_have_text(f">c:1:11-30\n{bases[10:30]}")
        assert download(page, "FASTA") == texts[f"{MARKUP}.fa"]

        page.get_by_role("link", name="Cohorts").click()
        page.get_by_label("Name", exact=True).fill("andes/1")
        page.get_by_label("Value").fill("Peru")
        press(page, "Make cohort")
        expect(rows(page, "All cohorts")).to_have_count(2)
        assert client.cohort("andes/1").genomes == ["good"]

        page.get_by_role("link", name="Primers").click()
        page.get_by_label("Forward primer").fill(f"5'-{bases[1000:1020]}-3'")
        page.get_by_label("Reverse primer").fill(reverse_complement(bases[1200:1220]))
        press(page, "Check")
        fault = f"forward 18 {bases[1017]}→{reverse_complement(bases[1017])}"
        expect(rows(page, "Genomes that fail")).to_have_text([re.compile(f"{re.escape(MARKUP)}.*{fault}")])
        expect(page.get_by_role("img", name="Forward primer. base 18: 1 genome")).to_be_visible()
        page.get_by_label("Group by").select_option("country")
        expect(page.get_by_role("img", name=f"{MARKUP}: 0 of 1; Peru: 1 of 1")).to_be_visible()
        expect(page.locator("main img")).to_have_count(0)

        check_tokens(page, client.create_token("page", scope="write").token)


def check_tokens(page, token):
    """From the first token on, the server needs one for each search, download and upload."""
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    page.reload()
    for given in ["wrong", token]:
        expect(page.get_by_role("dialog")).to_have_count(1)
        page.get_by_role("dialog").locator("input").fill(given)
        page.keyboard.press("Enter")
        if given != token:
            expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("refused")
    assert MARKUP in download(card(page, "Genomes that fail"), "CSV")
    page.get_by_role("link", name="Genomes", exact=True).click()
    page.locator(".drop").evaluate(DROP, {"late.fa": fasta(REFERENCE).decode()})
    expect(tile(page, "Genomes")).to_have_text(re.compile("^3 "))
    expect(tile(page, "Whole folder")).to_have_text(re.compile(r"^[0-9.,]+\s\w+ a ratio of [0-9.]+:1$"))
    assert page.evaluate("[Object.values(sessionStorage), localStorage.length]") == [[token], 0]
    assert not any(token in address for address in [page.url, *addresses])
