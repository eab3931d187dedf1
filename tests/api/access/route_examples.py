"""For every route: who may use it, and requests that would show a hidden genome if anything could."""

import hashlib

from tests.api.access.guarded import OURS, PRIVATE
from tests.api.serving import GENOMES, QUERY, REFERENCE
from tests.strands import reverse_complement

ANYONE = {None, "read", "write", "admin", "limited read", "limited write"}
READERS = ANYONE - {None}
WRITERS = {"write", "admin", "limited write"}

# Each is hidden, or one letter from something hidden.
NAMES = ["sample-1", "sample-3", "sample-0", "sample-2", "sample-9"]
COHORTS = ["ours", "others", "other"]
SELECTIONS = [
    {},
    *({"genome": [name]} for name in ["sample-1", "sample-0"]),
    *({"cohort": [name]} for name in ["ours", "others"]),
    *({"where": [condition]} for condition in ["country=Peru", "county=Ica"]),
]
GROUPS = [{"group_by": "country"}, {"group_by": "county"}]
PAIR = {"forward": REFERENCE["chr1"][500:520], "reverse": reverse_complement(REFERENCE["chr1"][700:720])}
PRIVATE_PAIR = {"forward": PRIVATE[:20], "reverse": reverse_complement(PRIVATE[-20:])}
LONG_QUERY = REFERENCE["chr1"][3000:3200]


def selecting(base, *others):
    return [base | more for more in (*SELECTIONS, *others)]


def gets(parameters):
    return [{"params": one} for one in parameters]


def posts(bodies):
    return [{"json": one} for one in bodies]


def batches(bodies):
    plural = {"genome": "genomes", "cohort": "cohorts"}
    return posts({plural.get(key, key): value for key, value in one.items()} for one in bodies)


def named(names, **options):
    return [{"name": name, **options} for name in names]


HITS = selecting({"q": QUERY}, {"q": PRIVATE}, {"q": PRIVATE, "mismatches": 1}, {"allow_partial": True})
PAGES = [*HITS, {"q": QUERY, "limit": 1}, {"q": QUERY, "explain": True}]
COUNTS = [*HITS, *({"q": QUERY} | group for group in GROUPS)]
QUERIES = {"queries": [{"sequence": one} for one in (QUERY, LONG_QUERY, PRIVATE)]}
GENES = {"queries": [{"sequence": one} for one in (LONG_QUERY, PRIVATE)]}
MATCHES = selecting({"q": LONG_QUERY}, {"q": PRIVATE})
PRODUCTS = selecting(PAIR, PRIVATE_PAIR)
REGIONS = selecting({"region": ["chr1:1-900"]}, {"region": []}, {"region": ["plasmid"]})
PLACE = {"reference": "ref", "sequence": "chr2", "start": 1000, "end": 1020}
VARIANT = f"chr1:501:{REFERENCE['chr1'][500]}:{reverse_complement(REFERENCE['chr1'][500])}"
ALLELES = selecting({"region": "chr1:1-900"}, *GROUPS)
VARIANTS = selecting({"format": "vcf"}, {"format": "tsv"}, *({"format": "csv"} | group for group in GROUPS))
# One that a hidden genome shares, one that only a hidden genome has, and the reference's.
DIGESTS = [
    {"id": hashlib.md5(sequences["chr1"].upper().encode()).hexdigest()}
    for sequences in (GENOMES["one"], GENOMES["HG002#1"], REFERENCE)
]

ROUTES = {
    "GET /": (ANYONE, [{}]),
    "GET /page/{name}": (ANYONE, named(["token.js"])),
    "GET /health": (ANYONE, [{}]),
    "GET /docs": (ANYONE, [{}]),
    "GET /docs/{name}": (ANYONE, named(["start.js"])),
    "GET /openapi.json": (ANYONE, []),
    "GET /v1/search": (READERS, gets(PAGES)),
    "POST /v1/search/page": (READERS, posts(PAGES)),
    "GET /v1/search/counts": (READERS, gets(COUNTS)),
    "POST /v1/search/counts": (READERS, posts(COUNTS)),
    "POST /v1/search": (READERS, batches(selecting(QUERIES, {"count": True}, *GROUPS))),
    "POST /v1/search/locus": (READERS, posts([*selecting({"q": QUERY} | PLACE), {"q": PRIVATE}])),
    "POST /v1/align/counts": (READERS, posts(selecting({"q": LONG_QUERY}, {"q": PRIVATE}, *GROUPS))),
    "POST /v1/variants/counts": (READERS, posts(selecting({"variant": VARIANT}, *GROUPS))),
    "GET /v1/search/map": (READERS, gets(HITS)),
    "POST /v1/search/map": (READERS, posts(HITS)),
    "GET /v1/blocks/{name}": (READERS, named(NAMES)),
    "GET /v1/matches": (READERS, gets([*MATCHES, {"q": LONG_QUERY, "limit": 1}])),
    "POST /v1/matches/page": (READERS, posts(MATCHES)),
    "GET /v1/matches/coverage": (READERS, gets(MATCHES)),
    "POST /v1/matches/coverage": (READERS, posts(MATCHES)),
    "POST /v1/matches": (READERS, batches(selecting(QUERIES, {"coverage": True}))),
    "POST /v1/align": (
        READERS,
        batches(selecting(GENES, {"matrix": True}, {"best": True, "format": "blast6"})),
    ),
    "GET /v1/pcr": (READERS, gets([*PRODUCTS, PAIR | {"limit": 1}])),
    "POST /v1/pcr/page": (READERS, posts(PRODUCTS)),
    "GET /v1/pcr/counts": (READERS, gets(PRODUCTS)),
    "POST /v1/pcr/counts": (READERS, posts(PRODUCTS)),
    "GET /v1/pcr/failures": (READERS, gets([*PRODUCTS, PRIVATE_PAIR | {"limit": 1}])),
    "POST /v1/pcr/failures": (READERS, posts(PRODUCTS)),
    "POST /v1/pcr": (READERS, batches(selecting({"pairs": [PAIR, PRIVATE_PAIR]}, *GROUPS))),
    "GET /v1/fasta": (READERS, gets(REGIONS)),
    "POST /v1/fasta": (READERS, posts(REGIONS)),
    "GET /v1/export": (READERS, gets(SELECTIONS)),
    "POST /v1/export": (READERS, posts(SELECTIONS)),
    "GET /v1/fasta/{name}": (READERS, named(NAMES) + named(NAMES, params={"region": "plasmid"})),
    "POST /v1/fasta/{name}": (READERS, named(NAMES, json={"region": ["chr1:1-9"]})),
    "GET /v1/files/{name}.fa": (READERS, named(NAMES)),
    "GET /v1/files/{name}.fa.fai": (READERS, named(NAMES)),
    "GET /v1/reference-files/{name}.fa": (READERS, named(["ref"])),
    "GET /v1/reference-files/{name}.fa.fai": (READERS, named(["ref"])),
    "GET /sequence/service-info": (READERS, [{"headers": {"Host": "localhost"}}]),
    "GET /sequence/{id}": (READERS, DIGESTS),
    "GET /sequence/{id}/metadata": (READERS, DIGESTS),
    "GET /v1/genomes": (READERS, gets(selecting({}, {"limit": 1}, {"containing": "E-", "metadata": True}))),
    "GET /v1/genomes/{name}": (READERS, named(NAMES)),
    "GET /v1/cohorts": (READERS, gets([{}, {"limit": 1}])),
    "GET /v1/cohorts/{name}": (READERS, named(COHORTS)),
    "GET /v1/references": (READERS, [{}]),
    "GET /v1/references/{name}": (READERS, named(["ref"])),
    "GET /v1/alleles": (READERS, gets(ALLELES)),
    "POST /v1/alleles": (READERS, posts(ALLELES)),
    "GET /v1/variants": (READERS, gets(VARIANTS)),
    "POST /v1/variants": (READERS, posts(VARIANTS)),
    "POST /v1/queries": (READERS, [{"content": b"chr1\t5\t25\tprobe\n"}]),
    "POST /v1/primers": (READERS, [{"content": b"chr1\t5\t25\ta_LEFT\nchr1\t95\t120\ta_RIGHT\n"}]),
    "GET /v1/metadata": (READERS, gets(SELECTIONS)),
    "GET /v1/metadata/columns": (READERS, gets(SELECTIONS)),
    "GET /v1/stats": (READERS, [{}]),
    "GET /v1/jobs/{id}": (READERS, [{"id": "unknown"}]),
    "GET /metrics": ({"read", "write", "admin"}, []),
    "PUT /v1/genomes/{name}": (
        WRITERS,
        [{"name": "sample-1", "content": OURS["sample-1"], "params": {"cohort": name}} for name in COHORTS],
    ),
    "POST /v1/genomes": (
        WRITERS,
        [
            {"files": {"file": ("sample-3.fa", OURS["sample-3"])}, "params": {"cohort": one}}
            for one in COHORTS
        ],
    ),
    "PATCH /v1/genomes/{name}": (WRITERS, named([NAMES[0], *NAMES[2:]], json={"new_name": NAMES[0]})),
    "DELETE /v1/genomes/{name}": (WRITERS, named(NAMES[2:])),
    "POST /v1/remove": (
        WRITERS,
        posts([{"genomes": ["sample-0"]}, {"cohorts": ["others"]}, {"where": ["country=Fiji"]}]),
    ),
    "PUT /v1/cohorts/{name}": (
        WRITERS,
        named(COHORTS, json={"genomes": list(OURS)}) + named(COHORTS, json={"genomes": ["sample-0"]}),
    ),
    "PATCH /v1/cohorts/{name}": (
        WRITERS,
        named(COHORTS, json={"add": ["sample-1"]}) + named(COHORTS, json={"add": ["sample-0"]}),
    ),
    "DELETE /v1/cohorts/{name}": (WRITERS, named(COHORTS[1:])),
    "POST /v1/metadata": (
        WRITERS,
        [{"content": b"genome,country\n%bsample-0,Mali\n" % more} for more in (b"", b"sample-1,Peru\n")],
    ),
    "DELETE /v1/metadata/columns/{name}": ({"write", "admin"}, []),
    "PUT /v1/references/{name}": ({"write", "admin"}, []),
    "DELETE /v1/references/{name}": ({"write", "admin"}, []),
    "POST /v1/verify": ({"admin"}, []),
    "POST /v1/compact": ({"admin"}, []),
    "GET /v1/tokens": ({"admin"}, []),
    "POST /v1/tokens": ({"admin"}, []),
    "DELETE /v1/tokens/{name}": ({"admin"}, []),
}
