"""The one search box in Chromium: loci, genes and variants, on genomes whose every difference is known."""

import re

import pytest

import genodb
from tests.api.serving import serving
from tests.helpers import fasta_of, random_bases
from tests.strands import reverse_complement
from tests.web.driving import OFF_THE_SCREEN, card, changed, download, press, rows, search, sheet, tile, visit

expect = pytest.importorskip("playwright.sync_api").expect

GUIDE = "GACTTGCAGTCATGCTAGCA"
REFERENCE = random_bases(1, 500) + GUIDE + "TGG" + random_bases(2, 2477) + changed(GUIDE, 3) + "AGG"
REFERENCE += random_bases(3, 977) + GUIDE + "TTT" + random_bases(4, 977)
GENE, GAINED = REFERENCE[1000:1300], random_bases(5, 400)
VARIANT = f"{REFERENCE[1100]}1101{reverse_complement(REFERENCE[1100])}"
CHANGED = changed(REFERENCE, 1100)
GENOMES = {
    "plain": REFERENCE,
    "North/1": CHANGED + GAINED,
    "North/2": reverse_complement(CHANGED[200:1200] + CHANGED[1203:]),
    "masked": changed(REFERENCE[:1095] + "N" * 10 + REFERENCE[1105:2500], 510),
}
METADATA = """name,date,site
plain,2020-01-05,south
North/1,2020-03-01,=north
North/2,2020-01-20,=north
masked,2020-03-09,south
"""
PRIMERS = {"forward": REFERENCE[1050:1070], "reverse": reverse_complement(REFERENCE[1230:1250])}


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    with genodb.open(folder / "data", create=True) as archive:
        archive.add_reference("ref", fasta_of([("chr", REFERENCE)], 60))
        for name, bases in GENOMES.items():
            archive.add(name, fasta_of([("contig", bases)], 60), pack=False)
        archive.compact()
        archive.import_metadata(METADATA.encode())
    with serving(folder) as server:
        yield server


def cells(*texts):
    return re.compile(".*".join(map(re.escape, texts)))


def test_a_guide_has_a_row_for_each_place_which_opens_into_its_genomes(page, known):
    visit(page, known, "search", q=f">=1+1\n{GUIDE}", mismatches=1, pam="NGG")
    expect(rows(page, "Hits")).to_have_text(
        [
            cells("chr:501-520+", GUIDE, changed(GUIDE, 10), "01yesno375%125%"),
            cells("chr:3,001-3,020+", changed(GUIDE, 3), "1yes375%"),
        ]
    )
    drawn = (
        "Hits on ref: chr:501-520 in 3 of 4 genomes; chr:501-520 in 1 of 4 genomes; chr:3,001-3,020 in 3 of 4"
    )
    expect(page.get_by_role("img", name=drawn)).to_be_visible()
    assert [(row["query"], row["start"]) for row in sheet(page)] == [
        ("'=1+1", at) for at in ("500", "500", "3000")
    ]

    rows(page, "Hits").nth(1).click()
    turned = f"contig:{len(REFERENCE) - 3019:,}-{len(REFERENCE) - 3000:,}"
    inside = page.locator(".opened tbody tr")
    expect(inside).to_have_text(
        [
            cells("plaincontig:3,001-3,020+"),
            cells("North/1contig:3,001"),
            cells(f"North/2{turned}\N{MINUS SIGN}"),
        ]
    )
    inside.last.get_by_role("button").click()
    expect(page.get_by_role("dialog")).to_contain_text(f"North/2 at {turned},")
    page.keyboard.press("Escape")

    page.get_by_label("PAM", exact=True).fill("")
    press(page, "Search")
    expect(tile(page, "Places")).to_have_text("3")
    page.locator(".opener").first.press("Enter")
    page.get_by_label("Match", exact=True).select_option(changed(GUIDE, 10))
    expect(inside).to_have_text([cells("masked")])
    inside.get_by_role("button").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("dialog")).to_have_count(0)

    visit(page, known, "search", q=GAINED[100:130])
    press(page, "Not on the reference")
    expect(inside).to_have_text([cells("North/1contig:5,101-5,130")])


def test_a_gene_gives_its_alleles_and_their_alignments(page, known):
    visit(page, known, "search", q="\n".join(re.findall(".{1,70}", GENE.lower())))
    expect(rows(page, "Alleles")).to_have_text(
        [
            cells("Allele 1100%100%125%none"),
            cells("Allele 299.67%100%125%1 mismatch"),
            cells("Allele 398.67%100%125%1 mismatch, 1 gap"),
            cells("Allele 496.67%100%125%10 mismatches, has 10 N"),
        ]
    )
    expect(page.get_by_role("img", name="=north: 2 of 2; south: 2 of 2")).to_be_visible()
    press(page, "Allele 3")
    expect(page.locator(".opened")).to_contain_text(
        ["identities 296/300 (98.67%), gaps 3/300 (1%), strand Plus/Minus"]
    )
    text = page.locator(".alignment").inner_text()
    own = GENOMES["North/2"]
    blocks = re.findall(r"Query (\d+) +(\S+) (\d+)\n {11}(.*)\nSbjct (\d+) +(\S+) (\d+)", text)
    assert "".join(block[1] for block in blocks) == GENE
    for first, top, last, bars, high, bottom, low in blocks:
        assert top == GENE[int(first) - 1 : int(last)]
        assert bottom.replace("-", "") == reverse_complement(own[int(low) - 1 : int(high)])
        assert bars == "".join("|" if one == other else " " for one, other in zip(top, bottom, strict=True))
    assert [row["allele"] for row in sheet(page)] == list("1234")

    search(page, REFERENCE[2200:2800])
    expect(tile(page, "Carriers")).to_have_text("3 75%")
    page.get_by_role("link", name="Show parts too").click()
    expect(rows(page, "Alleles").last).to_have_text(cells("Allele 2100%50%", "at a contig's end"))


def test_a_gene_never_ends_in_no_hits_while_it_can_be_aligned(page, known):
    distant = GAINED
    for at in range(5, 400, 13):
        distant = changed(distant, at)
    uneven = f"{distant[:90]}\n{distant[90:130]}\n{distant[130:]}"
    for fields, said in [
        ({"q": distant[:70]}, "so it was aligned"),
        ({"q": distant, "mismatches": 2}, "so it was aligned"),
        ({"q": distant + random_bases(6, 600)}, "at least 70% identity over 10%"),
        ({"q": "\n".join(re.findall(".{1,40}", distant))}, "the lines were joined"),
    ]:
        visit(page, known, "search", **fields)
        expect(page.locator("main[aria-busy], main [aria-busy]")).to_have_count(0)
        expect(page.locator(".notice")).to_contain_text(said)
        expect(tile(page, "Carriers")).to_have_text("1 25%")
    search(page, uneven)
    page.get_by_role("link", name="Join them").click()
    expect(tile(page, "Query")).to_have_text("400 bases")


def test_a_file_of_many_gives_a_heat_map(page, known):
    queries = [("core", GENE), ("@gained", GAINED), ("absent", random_bases(7, 200)), ("probe", GUIDE)]
    visit(page, known, "search")
    file = {"name": "genes.fa", "mimeType": "text/plain", "buffer": fasta_of(queries, 60)}
    page.locator("input[type=file]").set_input_files(file)
    expect(tile(page, "Queries found")).to_have_text("3 of 4")
    expect(page.locator(".heat thead th")).to_have_text(["core", "probe", "@gained"])
    shades = page.locator(".heat tbody tr").evaluate_all(
        "rows => rows.map((row) => [...row.cells].map((cell) => cell.className + cell.textContent))"
    )
    assert shades == [
        ["North/1", "close", "same2", "same"],
        ["plain", "same", "same2", ""],
        ["North/2", "close", "same2", ""],
        ["masked", "close", "", ""],
    ]
    assert sheet(page, "Matrix")[1] == {"genome": "North/1", "core": "1", "'@gained": "1", "absent": "0"}
    card(page, "Queries").get_by_role("link", name="@gained").click()
    expect(rows(page, "Alleles")).to_have_count(1)
    page.go_back()
    expect(tile(page, "Queries found")).to_be_visible()
    page.reload()
    expect(page.locator(".empty")).to_contain_text("Choose the file again")


def test_a_region_gives_variants_and_a_variant_its_frequencies(page, known):
    visit(page, known, "search", q="chr:1,001-1,300")
    expect(rows(page, "Variants")).to_have_text(
        [cells(VARIANT, "chr:1,101Substitution2 of 366.7%"), cells("Deletion of 31 of 425%")]
    )
    assert [row["carriers"] for row in sheet(page)] == ["2", "1"]
    assert download(page, "VCF").count("\nchr\t") == 2
    assert download(page, "FASTA").count(">") == 4
    page.get_by_role("link", name="Align as a gene").click()
    expect(tile(page, "Alleles")).to_have_text("4 in 4 copies")
    assert page.locator("#query").input_value().split() == [">chr:1,001-1,300", *re.findall(".{60}", GENE)]
    page.go_back()
    page.get_by_role("link", name=VARIANT).click()
    expect(tile(page, "Carriers")).to_have_text("2 of 3 with a call")
    expect(page.get_by_role("img", name="Over time. 2020-01: 1 of 2; 2020-03: 1 of 1")).to_be_visible()
    expect(page.get_by_role("img", name="=north: 2 of 2; south: 0 of 1")).to_be_visible()
    expect(rows(page, "Carriers")).to_have_text([cells("North/12020-03-01=north"), cells("North/2")])
    assert [row["site"] for row in sheet(page)] == ["'=north"] * 2

    page.get_by_role("link", name="Search these").click()
    expect(page.locator("#query")).to_be_empty()
    search(page, "1,101 - 1,101")
    expect(rows(page, "Variants")).to_have_text([cells(VARIANT, "2 of 2")])
    search(page, "D614G")
    expect(page.get_by_role("alert")).to_contain_text("not amino acids")
    search(page, "th/2")
    expect(rows(page, "Genomes of that name")).to_have_text([cells("North/2")])


def test_products_have_a_size_and_a_place_and_a_panel_has_a_row_a_pair(page, known):
    visit(page, known, "primers", **PRIMERS)
    expect(tile(page, "Product size")).to_have_text("197\N{EN DASH}200 bp")
    expect(rows(page, "Products").first).to_have_text("plain200 bpcontig:1,051-1,250+0 + 0")
    order = f"""Name,Sequence
core_F,{PRIMERS["forward"]}
core_R,5'-{PRIMERS["reverse"]}-3'
gained_F,{GAINED[:20]}
gained_R,{reverse_complement(GAINED[-20:])}
"""
    page.locator("input[type=file]").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": order.encode()}
    )
    expect(rows(page, "Pairs")).to_have_text([cells("gained", "125%3"), cells("core", "4100%0")])
    page.get_by_role("link", name="gained").click()
    expect(tile(page, "Product size")).to_have_text("400 bp")


def test_genomes_are_listed_with_their_metadata_and_found_by_a_part_of_a_name(page, known):
    visit(page, known, "genomes")
    expect(card(page, "Stored genomes").locator("th")).to_have_text(
        ["Genome", "date", "site", "Sequences", "Length"]
    )
    page.get_by_label("Name").fill("NORTH")
    expect(rows(page, "Stored genomes")).to_have_text([cells("North/12020-03-01=north"), cells("North/2")])
    page.get_by_role("link", name="North/1").click()
    expect(card(page, "Dot plot")).to_contain_text("block")
    assert len(re.findall(r"[0-9]%", page.locator("main").inner_text())) == 1
    page.go_back()
    expect(rows(page, "Stored genomes")).to_have_count(2)


def test_examples_find_something_and_nothing_is_off_a_phones_screen(page, known):
    def check(title):
        expect(card(page, title)).to_be_visible()
        expect(page.locator("[aria-busy]")).to_have_count(0)
        for opener in page.locator(".opener").all()[:1]:
            opener.click()
            expect(page.locator(".opened tbody tr").first).to_be_visible()
        expect(page.locator("[aria-busy], .alert")).to_have_count(0)
        assert page.evaluate(OFF_THE_SCREEN) == [], title

    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, known, "search")
    for example, title in {
        "a sequence": "Hits",
        "a gene": "Alleles",
        "a guide": "Hits",
        "many genes": "Queries",
        "a region": "Variants",
        "a variant": "Over time",
    }.items():
        press(page, f"Try {example}")
        check(title)
    visit(page, known, "primers", **PRIMERS | {"reverse": reverse_complement(REFERENCE[1190:1220])})
    check("Genomes that fail")
    for view, title in {"genomes": "Stored genomes", "genome": "Dot plot", "cohorts": "All cohorts"}.items():
        visit(page, known, view, name="plain")
        check(title)
