"""Edits, matches and primers give the same on a folder, over HTTP and in the client."""

import json

import pytest

from genodb import Client
from genodb.errors import InvalidInputError
from tests.api.serving import GENOMES, QUERY, REFERENCE, genodb
from tests.strands import reverse_complement

GENE = REFERENCE["chr1"][3000:3900]
ONE = GENOMES["one"]["chr1"].upper()
# The forward primer ends on the first base in which the genome `one` leaves the reference.
FIRST = next(at for at in range(len(ONE)) if ONE[at] != REFERENCE["chr1"][at])
PRIMERS = (
    REFERENCE["chr1"][FIRST - 19 : FIRST + 1],
    reverse_complement(REFERENCE["chr1"][FIRST + 200 : FIRST + 220]),
)


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def table(server, *arguments, **options):
    local = genodb("--data", server.data, *arguments, **options).stdout
    assert genodb("--url", server.url, *arguments, **options).stdout == local
    header, *lines = (line.split("\t") for line in local.decode().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def cells(models, **first):
    dumps = (model.model_dump(exclude_none=True) for model in models)
    return [first | {name: str(value) for name, value in dump.items()} for dump in dumps]


def test_edits_flanks_and_circles(server, client):
    text = GENOMES["two"]["chr2"].upper()
    query = text[-15:-8] + text[-7:] + text[:15]
    found = table(server, "search", query, "--edits", 2, "--flank", 4, "--circular")
    assert list(found[0])[6:] == ["distance", "matched", "cigar", "upstream", "downstream"]
    hits = client.search(query, edits=2, flank=4, circular=True, page_size=2)
    assert found == cells(hits, query=query) and hits.total == len(found) > 2
    assert found == cells(client.search_many(query, edits=2, flank=4, circular=True))
    [hit] = (hit for hit in hits if hit.genome == "two")
    assert (hit.start, hit.end, hit.distance) == (len(text) - 15, len(text) + 15, 1)
    assert hit.upstream + hit.matched + hit.downstream == text[-19:] + text[:19]
    assert server.curl(f"/v1/search/counts?q={query}&edits=2&circular=true").json["total"] == len(found)
    assert client.counts(query, edits=2).total == 0


def test_only_the_options_add_columns(client):
    def header(**options):
        return client.search_table("ACGT" * 9, **options).read().decode().split()[6:]

    assert header() == header(circular=True) == []
    assert header(mismatches=1) == ["distance", "matched"]
    query = "N" + QUERY[1:]
    bed = client.search_table(query, format="bed", mismatches=1, genomes="one").read().decode().split()
    assert bed[3:] == [query, "0", "-", "one", "0", QUERY]


def test_matches_and_coverage(server, client):
    found = table(server, "matches", "--queries", "-", "--min-length", 20, stdin=f">gene\n{GENE}".encode())
    matches = client.matches(GENE, min_length=20, page_size=5)
    assert found == cells(matches, query="gene") and matches.total == len(found) > 5
    for match in matches:
        bases = GENOMES[match.genome][match.sequence][match.start : match.end].upper()
        assert bases == GENE[match.query_start : match.query_end]
    coverage = client.coverage(GENE, min_length=20, cohorts="plain")
    assert [genome.genome for genome in coverage.genomes] == ["one", "two"]
    for genome in coverage.genomes:
        own = [match for match in matches if match.genome == genome.genome]
        assert genome.covered == len({at for one in own for at in range(one.query_start, one.query_end)})
        assert genome.share == pytest.approx(genome.covered / coverage.length, abs=1e-4)
    lines = client.matches_table(
        {"g": GENE}, coverage=True, min_length=20, cohorts="plain", format="jsonl"
    ).read()
    assert list(map(json.loads, lines.splitlines())) == [
        {"query": "g", **vars(one)} for one in coverage.genomes
    ]
    page = server.curl(f"/v1/matches?q={GENE}&min_length=20&limit=1").json
    assert (page["total"], len(page["matches"])) == (len(found), 1)


def test_products_and_failures(server, client):
    sheet = f"Reverse;Name;Forward\r\n{PRIMERS[1]};p1;{PRIMERS[0]}\r\n"
    products = client.pcr(*PRIMERS, amplicon=True, page_size=1)
    assert table(server, "pcr", "--primers", "-", "--amplicon", stdin=sheet.encode()) == cells(
        products, pair="p1"
    )
    assert products.total > 1
    for product in products:
        assert product.amplicon.startswith(PRIMERS[0]) and len(product.amplicon) == product.length
    failures = client.pcr_failures(*PRIMERS, page_size=1)
    assert table(server, "pcr", *PRIMERS, "--failures") == cells(failures, pair="/".join(PRIMERS))
    assert sorted(row.genome for row in [*products, *failures]) == sorted(GENOMES)
    failure = next(iter(failures))
    assert (failure.genome, failure.forward_site) == ("one", "." * 19 + ONE[FIRST])
    assert failure.cause == ("missing" if ONE[FIRST] == "N" else "mutation")
    address = f"?forward={PRIMERS[0]}&reverse={PRIMERS[1]}&genome=one&mismatches=1"
    assert server.curl(f"/v1/pcr{address}").json["products"][0]["forward_three_prime"] == 1
    assert server.curl(f"/v1/pcr/counts{address}").json["genomes"] == {"one": 1}
    assert server.curl(f"/v1/pcr/failures{address}&three_prime_mismatches=0").json["total"] == 1
    assert client.pcr_counts(*PRIMERS).total == products.total
    for pairs in sheet, {"p1": PRIMERS}, [("p1", *PRIMERS)]:
        counts = client.pcr_table(pairs, report="counts", mismatches=1, genomes="one").read()
        assert counts == b"pair\tgenome\tproducts\np1\tone\t1\n"


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda client: client.search(QUERY, edits=10), "0 to 9 edits"),
        (lambda client: client.counts(QUERY, edits=1, mismatches=1), "not both"),
        (lambda client: client.search_table(QUERY, flank=10**30), "flank"),
        (lambda client: client.matches_table(GENE, min_length=3), "minimum length"),
        (lambda client: client.pcr(*PRIMERS, max_length=10**30), "100,000"),
        (lambda client: client.pcr_table([PRIMERS], report="failures", format="bed"), "cannot be BED"),
        (lambda client: client.pcr_table("just words"), "a forward and a reverse primer"),
    ],
)
def test_limits_are_refused(client, ask, cause):
    with pytest.raises(InvalidInputError, match=cause):
        ask(client)


def test_the_side_of_a_motif_needs_the_motif(tmp_path):
    done = genodb("--data", tmp_path, "search", QUERY, "--pam-side", "5", status=2)
    assert b"--pam TTTV" in done.stderr
