import json
from collections import Counter

import pytest

from tests.api.serving import COHORTS, GENOMES, QUERY, REFERENCE, scan

FIELDS = ["genome", "sequence", "start", "end", "strand"]


def hits_of(rows):
    return [tuple(row[field] for field in FIELDS) for row in rows]


def test_a_search_gives_every_hit(server):
    page = server.curl(f"/v1/search?q={QUERY.lower()}&explain=true").json
    assert hits_of(page["hits"]) == scan(QUERY) != []
    assert (page["total"], page["next"]) == (len(scan(QUERY)), None)
    assert sum(page["explain"][case] for case in ("inside", "raw", "overlap")) == page["total"]


def test_pages_join_into_the_whole_answer(server):
    expected, hits, cursor = scan("ACGT"), [], ""
    while cursor is not None:
        page = server.curl("/v1/search?q=ACGT&limit=400" + (cursor and f"&cursor={cursor}")).json
        assert page["total"] == len(expected) > 1000
        hits, cursor = hits + hits_of(page["hits"]), page["next"]
    assert hits == expected
    assert len(server.curl("/v1/search?q=ACGT").json["hits"]) == 1000


def test_filters_are_a_union(server):
    page = server.curl("/v1/search?q=GATTACA&cohort=plain&genome=HG002%231&strand=reverse").json
    assert hits_of(page["hits"]) == [
        hit for hit in scan("GATTACA", ["one", "two", "HG002#1"]) if hit[4] == "-"
    ]


def test_counts_agree_with_hits(server):
    expected = Counter(hit[0] for hit in scan(QUERY))
    counts = server.curl(f"/v1/search/counts?q={QUERY}").json
    assert (counts["total"], counts["genomes"]) == (expected.total(), expected)
    assert counts["cohorts"] == {
        cohort: {"carriers": len(expected.keys() & names), "size": len(names)}
        for cohort, names in COHORTS.items()
    }


def test_a_batch_streams_json_lines_or_tsv(server):
    # The hits of A pass a megabyte, and so are streamed.
    body = json.dumps(
        {"queries": [{"name": "probe", "sequence": QUERY}, {"sequence": "A"}, {"sequence": "CG"}]}
    )
    reply = server.curl("/v1/search", "-d", body)
    rows = [json.loads(line) for line in reply.body.splitlines()]
    assert reply.headers["transfer-encoding"] == "chunked"
    assert hits_of(rows) == scan(QUERY) + scan("A") + scan("CG")
    assert Counter(row["query"] for row in rows) == {
        "probe": len(scan(QUERY)),
        "A": len(scan("A")),
        "CG": len(scan("CG")),
    }
    table = server.curl("/v1/search", "-d", body, "-H", "Accept: text/tab-separated-values").body.splitlines()
    assert table[0].split()[:6] == [b"query", *map(str.encode, FIELDS)]
    assert len(table) == len(rows) + 1


def test_an_address_holds_a_query_past_64_kb(server):
    reply = server.curl("/v1/search", "-G", "-d", "@-", stdin=b"q=" + REFERENCE["chr1"].encode() * 10)
    assert reply.json["total"] == 0


def test_a_clipped_region_warns_in_a_header(server):
    length = len(GENOMES["one"]["chr2"])
    reply = server.curl(f"/v1/fasta/one?region=chr1:1-10&region=chr2:{length - 4}-9,999")
    bases = GENOMES["one"]
    assert reply.body.decode().split() == [
        ">chr1:1-10",
        bases["chr1"][:10],
        f">chr2:{length - 4}-9,999",
        bases["chr2"][-5:],
    ]
    assert len(json.loads(reply.headers["genodb-warnings"])) == 1


@pytest.mark.parametrize(
    ("path", "options", "status", "named"),
    [
        ("/nowhere", [], 404, "/docs"),
        ("/v1/genomes/nope", [], 404, "nope"),
        ("/v1/search", [], 422, "the parameter 'q' is missing"),
        ("/v1/search?q=A&cohorts=c", [], 422, "the parameter 'cohorts' is unknown"),
        ("/v1/search?q=A&strand=x", [], 422, "the parameter 'strand' should be 'both'"),
        ("/v1/search?q=ACGT&limit=0", [], 422, "limit"),
        ("/v1/search?q=ACGT&cohorts=plain", [], 422, "cohorts"),
        ("/v1/search?q=ACGT&cohort=nope", [], 404, "nope"),
        ("/v1/search?q=ACGT&cursor=nope", [], 422, "cursor"),
        ("/v1/search?q=ACGT&q=GGCC", [], 422, "once"),
        ("/v1/search?q=ACGTZ", [], 422, "Z"),
        ("/v1/search", ["-d", "{"], 422, "not JSON, from character 1"),
        ("/v1/search", ["-d", '{"queries": [{"sequence": "\\ud800"}]}'], 422, ""),
        ("/v1/search?cohort=plain", ["-d", '{"queries": []}'], 422, "query string"),
        ("/v1/fasta/one?region=chr1:99999-100000", [], 422, "chr1"),
        ("/v1/genomes/one", ["-X", "POST"], 405, "DELETE, GET, HEAD, PATCH, PUT"),
        ("/health", ["-X", "NO METHOD"], 400, "HTTP"),
        ("/health", ["-H", "Host: attacker.example"], 403, "Host"),
        ("/health", ["-H", "Host: localhost.attacker.example"], 403, "Host"),
        ("/health", ["-H", "Origin: http://attacker.example"], 403, "Origin"),
        ("/health", ["-H", "Origin: http://localhost:1"], 403, "Origin"),
        ("/health", ["-H", "Origin: null"], 403, "Origin"),
        ("/health", ["-H", "Sec-Fetch-Site: cross-site", "-H", "Sec-Fetch-Dest: image"], 403, "Origin"),
    ],
)
def test_every_error_is_a_problem(server, path, options, status, named):
    assert named in server.curl(path, *options).problem(status)


def test_the_servers_own_page_may_call_it(server):
    for host in ["localhost", "127.0.0.1", "[::1]"]:
        headers = ["-H", f"Host: {host}:{server.port}", "-H", f"Origin: http://{host}:{server.port}"]
        assert server.curl("/health", *headers).json == {"status": "ok"}


def test_openapi_describes_every_reply(server):
    text = server.curl("/openapi.json").body.decode()
    document = json.loads(text)
    for reference in text.split('"#/components/schemas/')[1:]:
        assert reference.partition('"')[0] in document["components"]["schemas"]
    for operations in document["paths"].values():
        for operation in operations.values():
            assert operation["description"]
            for status, reply in operation["responses"].items():
                if status in ("204", "304"):
                    continue
                assert all(each["schema"] for each in reply["content"].values())
                assert status.startswith("2") or list(reply["content"]) == ["application/problem+json"]
    assert server.curl("/docs").status == 200
