"""Dropping a folder from the disk, and removing things, on the page in Chromium."""

import gzip
import zipfile

import pytest

from genodb import Client
from tests.api.serving import GENOMES, QUERY, REFERENCE, fasta, scan, serving
from tests.operations.adding.vcf_samples import vcf_text
from tests.strands import reverse_complement
from tests.web.driving import MARKUP, changed, drop, press, rows, search, tile

expect = pytest.importorskip("playwright.sync_api").expect


def one_variant(sequence, at, genotype):
    base = REFERENCE[sequence][at]
    return vcf_text([(sequence, at + 1, base, reverse_complement(base), genotype)], ["sample"], [sequence])


def bases_of(client, name, sequence):
    return "".join(client.fasta(name, sequence).read().decode().splitlines()[1:])


def names(listing):
    return [one.name for one in listing]


def test_a_dropped_folder_gives_merged_variants_and_metadata(page, tmp_path):
    # Chromium lists a folder a hundred entries at a time, so the indexes fill more than one listing.
    files = {f"{number}.fa.fai": b"not FASTA" for number in range(250)} | {
        ".hidden": b"not FASTA",
        "about.csv": b"name,country\nsample#2,Chile\n",
        "chr1.vcf": one_variant("chr1", 99, "1|0"),
        "chr2.vcf.gz": gzip.compress(one_variant("chr2", 199, "0|1")),
    }
    for name, content in files.items():
        path = tmp_path / "folder" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    with serving(tmp_path) as server, Client(server.url) as client:
        client.add_reference("ref", fasta(REFERENCE))
        page.goto(server.url)
        page.get_by_role("link", name="Genomes", exact=True).click()
        drop(page, tmp_path / "folder")
        expect(page.get_by_text("1 column for 1 genome")).to_be_visible()
        stored = rows(page, "Stored genomes").locator("td:first-child")
        expect(stored).to_have_text(["sample#1", "sample#2"])
        assert bases_of(client, "sample#1", "chr1") == changed(REFERENCE["chr1"], 99)
        assert bases_of(client, "sample#1", "chr2") == REFERENCE["chr2"]
        assert bases_of(client, "sample#2", "chr2") == changed(REFERENCE["chr2"], 199)
        assert client.genome("sample#2").metadata == {"country": "Chile"}


@pytest.mark.parametrize("zipped", [False, True], ids=["folder", "zip"])
def test_an_empty_archive_takes_assemblies_with_no_reference_and_is_searched(page, tmp_path, zipped):
    files = {f"{name}/contigs.fasta": fasta(GENOMES[name]) for name in ("one", "two")}
    files |= {
        "one/genes.ffn": fasta({"gene": QUERY}),
        "one/reads.fastq": b"@a\nA\n+\nI\n",
        "two/report.tsv": b"a\tb\n",
    }
    with zipfile.ZipFile(tmp_path / "run.zip", "w") as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
        bundle.extractall(tmp_path / "run")
    with serving(tmp_path) as server:
        page.goto(server.url)
        drop(page, tmp_path / ("run.zip" if zipped else "run"))
        expect(page.locator(".uploads .state")).to_have_text(["2 genomes stored"])
        search(page, QUERY)
        page.locator(".opener").click()
        expect(page.locator(".opened td:first-child a")).to_have_text(
            [hit[0] for hit in scan(QUERY, ["one", "two"])]
        )


def test_a_file_of_many_genomes_offers_to_split(page, tmp_path):
    records = {name: changed(REFERENCE["chr2"], 100 * at) for at, name in enumerate(["a/1", "b/2", "c/3"], 1)}
    (tmp_path / "all.fasta.gz").write_bytes(gzip.compress(fasta(records)))
    (tmp_path / "about.tsv").write_text("strain\tsite\nb/2\tIca\n")
    with serving(tmp_path) as server, Client(server.url) as client:
        page.goto(server.url)
        drop(page, tmp_path / "all.fasta.gz", tmp_path / "about.tsv")
        expect(page.locator("#query")).to_be_visible()
        assert names(client.genomes()) == ["all"]
        page.route("**/v1/genomes?*split=true*", lambda route: route.abort(), times=1)
        press(page, "Make each record a genome")
        expect(page.get_by_text("Not split")).to_be_visible()
        assert client.fasta("all").read() == fasta(records)
        press(page, "Make each record a genome")
        expect(page.get_by_label("Column")).to_have_value("site")
        expect(page.locator(".uploads .failed .state")).to_have_text(["Not split"])
        assert names(client.genomes()) == list(records)
        assert [one.bases for one in client.references()] == [len(REFERENCE["chr2"])]
        assert client.genome("b/2").metadata == {"site": "Ica"}
        search(page, records["b/2"][190:210])
        expect(tile(page, "Carriers")).to_have_text("1 33.3%")
        (reference,), variant = client.references(), next(iter(client.variants()))
        search(page, f"{variant.ref}{variant.start + 1}{variant.alt}")
        expect(page.get_by_text(f"Positions on {reference.name!r}, which genodb chose")).to_be_visible()


def test_a_file_stays_whole_if_a_record_of_it_is_refused(page, tmp_path):
    records = {name: changed(REFERENCE["chr2"], 100 * at) for at, name in enumerate("abc", 1)}
    (tmp_path / "all.fa").write_bytes(fasta(records))
    with serving(tmp_path) as server, Client(server.url) as client:
        page.goto(server.url)
        drop(page, tmp_path / "all.fa")
        expect(page.locator("#query")).to_be_visible()
        client.add("b", b">another\nACGT\n")
        press(page, "Make each record a genome")
        expect(page.get_by_text("all is kept")).to_be_visible()
        assert names(client.genomes()) == ["all", "b", "a", "c"]


def test_removing_asks_first_and_takes_only_what_it_names(page, tmp_path):
    odd = f"a/b#1?{MARKUP}"

    def decline_then_agree(button, listing, left):
        before = names(listing())
        page.once("dialog", lambda dialog: dialog.dismiss())
        press(page, button)
        page.reload()
        expect(page.get_by_role("button", name=button, exact=True)).to_be_visible()
        assert names(listing()) == before != left
        page.once("dialog", lambda dialog: dialog.accept())
        with page.expect_response(lambda response: response.request.method == "DELETE"):
            press(page, button)
        expect(page.get_by_role("button", name=button, exact=True)).to_have_count(0)
        assert names(listing()) == left

    with serving(tmp_path) as server, Client(server.url) as client:
        client.add_reference("ref", fasta(REFERENCE))
        client.add("a", fasta(GENOMES["one"]), cohorts="a")
        client.add(odd, fasta(GENOMES["two"]), cohorts=odd)
        client.add_reference(odd, fasta({"chr2": REFERENCE["chr2"]}))
        page.goto(server.url)

        page.get_by_role("link", name="Cohorts").click()
        decline_then_agree(f"Delete {odd}", client.cohorts, ["a"])
        assert names(client.genomes()) == ["a", odd]

        page.get_by_role("link", name="Genomes", exact=True).click()
        expect(rows(page, "References")).to_have_count(2)
        expect(page.get_by_role("button", name="Delete ref")).to_have_count(0)
        decline_then_agree(f"Delete {odd}", client.references, ["ref"])

        page.get_by_role("link", name=odd).click()
        decline_then_agree("Remove", client.genomes, ["a"])
        expect(rows(page, "Stored genomes").locator("td:first-child")).to_have_text(["a"])
