"""Motifs and loci, against a scan of genomes whose every base has a known place."""

import json
import random
from collections import defaultdict

import pytest

import genodb
from genodb._app.search.exact import search
from genodb.errors import InvalidInputError
from tests.api import serving
from tests.helpers import fasta_of, random_bases
from tests.strands import reverse_complement

CODES = {"A": "A", "C": "C", "G": "G", "T": "T", "R": "AG", "V": "ACG", "N": "ACGT"}
GUIDE = "GACTTGCAGTCATGCTAGCA"
SITES = {  # what the reference has, and where
    300: "TTTA" + GUIDE + "TGG",
    900: "TTTC" + GUIDE[:5] + "A" + GUIDE[6:] + "AGC",  # a variant makes its PAM
    1500: reverse_complement("TTTG" + GUIDE + "CGG"),
    2100: "TTTA" + GUIDE[:10] + "GGA" + GUIDE[10:] + "TGG",  # a deletion makes it a site
    2700: "TTTA" + GUIDE[:9] + GUIDE[11:] + "TGG",  # and here an insertion
}
REFERENCE = random_bases(1, 5000)
for _at, _site in SITES.items():
    REFERENCE = REFERENCE[:_at] + _site + REFERENCE[_at + len(_site) :]
NOVEL = random_bases(2, 80) + "TTTA" + GUIDE + "GGG" + random_bases(3, 80)
VARIANTS = [  # start, end, what takes its place
    (310, 311, "T"),
    (325, 326, "N"),
    (926, 927, "G"),
    (1510, 1511, "N"),
    (2114, 2117, ""),
    (2713, 2713, GUIDE[9:11]),
    (3500, 3500, NOVEL),
]


def contigs_of(seed):
    """Each a list of (letter, its place on the reference or None), and whether it is stored reversed."""
    chance, cells = random.Random(seed), [(letter, at) for at, letter in enumerate(REFERENCE)]
    for start, end, letters in reversed(VARIANTS):
        if chance.random() < 0.5:
            cells[start:end] = [(letter, start if end > start else None) for letter in letters]
    return [(cells, seed % 2), *[(cells[100:700], seed % 3)] * (seed % 4 == 0)]


GENOMES = {f"g{seed:02}": contigs_of(seed) for seed in range(14)}


def letters_of(cells, turned=False):
    text = "".join(letter for letter, _ in cells)
    return reverse_complement(text) if turned else text


def scan(text, query, mismatches=0, pam="", pam_side=3):
    """(start, strand, matched, distance) of each hit, in order."""
    hits, size = [], len(query)
    for strand, letters in ("+", text), ("-", reverse_complement(text)):
        for at in range(len(pam) * (pam_side == 5), len(text) - size + 1 - len(pam) * (pam_side == 3)):
            beside = at + size if pam_side == 3 else at - len(pam)
            if all(letters[beside + index] in CODES[code] for index, code in enumerate(pam)):
                matched = letters[at : at + size]
                if (distance := sum(map(str.__ne__, matched, query))) <= mismatches:
                    hits.append((at if strand == "+" else len(text) - at - size, strand, matched, distance))
    return sorted(hits)


@pytest.fixture(scope="module", params=["loose", "packed", "mixed"])
def store(request, tmp_path_factory):
    files = [
        (f"{name}.fa", fasta_of([(f"s{at}", letters_of(*one)) for at, one in enumerate(contigs)], 60))
        for name, contigs in GENOMES.items()
    ]
    packed = {"loose": 0, "packed": len(files), "mixed": 8}[request.param]
    with genodb.open(tmp_path_factory.mktemp("loci"), create=True) as opened:
        opened.add_reference("ref", fasta_of([("other", random_bases(4, 700)), ("chr", REFERENCE)], 60))
        if packed:
            opened.add_many(files[:packed], pack=False)
            opened.compact()
        if files[packed:]:
            opened.add_many(files[packed:], pack=False)
        yield opened


CASES = [
    (GUIDE, {"mismatches": 3, "pam": "NGG"}),
    (GUIDE, {"mismatches": 2, "pam": "TTTV", "pam_side": 5}),
    (GUIDE, {"pam": "NRG"}),
    (GUIDE, {"mismatches": 2}),
    (REFERENCE[200:324], {"mismatches": 2, "pam": "NGG"}),
    (REFERENCE[2050:2114] + REFERENCE[2117:2200], {}),
]
EXPECTED = {}


def expected(query, options):
    """The hits, and the carriers of each locus."""
    if (key := (query, str(options))) not in EXPECTED:
        hits, carriers = [], defaultdict(set)
        for name, contigs in GENOMES.items():
            for number, (cells, turned) in enumerate(contigs):
                found = scan(letters_of(cells), query, **options)
                for start, strand, matched, distance in found:
                    first, last = cells[start][1], cells[start + len(query) - 1][1]
                    place = (None, None, "+") if first is None else (first, last + 1, strand)
                    carriers[*place, matched, distance].add(name)
                if turned:
                    other = {"+": "-", "-": "+"}
                    found = sorted((len(cells) - at - len(query), other[sign]) for at, sign, *_ in found)
                hits += [(name, f"s{number}", at, at + len(query), sign) for at, sign, *_ in found]
        EXPECTED[key] = hits, carriers
    return EXPECTED[key]


@pytest.mark.parametrize(("query", "options"), [*CASES, ("AC", {"pam": "NGG"})])
def test_hits_and_counts_are_those_of_a_scan(store, query, options, monkeypatch):
    monkeypatch.setattr(search, "MOST_KEYS", 64)
    hits, _ = expected(query, options)
    found = store.search(query, page_size=len(hits) // 3 + 1, **options)
    assert [(one.genome, one.sequence, one.start, one.end, one.strand) for one in found] == hits != []
    assert store.counts(query, **options).total == len(hits)


@pytest.mark.parametrize(("query", "options"), CASES)
def test_loci_are_those_of_a_scan(store, query, options):
    known = {hit[:3] for hit in scan(REFERENCE, query, **options)}
    rows = [
        (*locus, len(names), len(GENOMES), (locus[0], *locus[2:4]) in known)
        for locus, names in expected(query, options)[1].items()
    ]
    fields = ["start", "end", "strand", "matched", "distance", "carriers", "size", "in_reference"]
    found = list(store.loci(query, **options))
    assert [tuple(getattr(one, name) for name in fields) for one in found] == sorted(
        rows, key=lambda row: (row[0] is None, row)
    )
    assert all(
        (one.reference, one.sequence) == (("ref", "chr") if one.end else (None, None)) for one in found
    )


def test_a_short_query_has_every_locus_of_the_reference(store):
    found = {(one.start, one.strand) for one in store.loci("AC", pam="NGG") if one.in_reference}
    assert found == {hit[:2] for hit in scan(REFERENCE, "AC", pam="NGG")}


def test_a_selection_and_a_strand_narrow_the_loci(store):
    found = list(store.loci(GUIDE, mismatches=1, genomes=["g01", "g09"], strand="reverse"))
    assert {one.start for one in found} <= {1503, None}
    assert sum(one.frequency for one in found if one.start) == 1


def test_a_locus_without_a_place_has_empty_cells(store):
    lines = store.search_table({"q": NOVEL[60:110]}, by_locus=True).read().decode().splitlines()
    assert lines[1].split("\t")[:6] == ["q", "", "", "", "", "+"]
    assert lines[1].endswith("\tfalse")
    assert store.loci(NOVEL[60:110]).to_pandas()["start"].isna().all()
    assert list(store.search_table(NOVEL[60:110], by_locus=True).to_pandas()["start"]) == [-1]


@pytest.mark.parametrize(
    "options",
    [
        {"pam": "NGG", "edits": 1},
        {"pam": "NGG", "circular": True},
        {"pam": "N!G"},
        {"pam": ""},
        {"pam": "NGG", "pam_side": 4},
        {"by_locus": True, "edits": 1},
        {"by_locus": True, "count": True},
        {"by_locus": True, "format": "bed"},
    ],
)
def test_what_cannot_be_answered_is_refused(store, options):
    with pytest.raises(InvalidInputError, match=r"PAM|locus"):
        store.search_table(GUIDE, **options).read()


def test_the_command_asks_a_server(server):
    text = serving.REFERENCE["chr1"]
    options = ["--pam", text[96:100], "--pam-side", "5", "--by-locus", "--format", "jsonl"]
    row = json.loads(serving.genodb("--url", server.url, "search", text[100:120], *options).stdout)
    assert (row["sequence"], row["start"], row["end"], row["in_reference"]) == ("chr1", 100, 120, True)


@pytest.mark.parametrize(("query", "options"), [*CASES, ("ACT", {"pam": "NGG"})])
def test_each_hit_lies_behind_one_locus(store, query, options):
    hits, carriers = expected(query, options)
    motif, behind = {name: value for name, value in options.items() if "pam" in name}, []
    for locus in store.loci(query, **options):
        own = list(store.locus_hits(query, locus, **motif))
        key = locus.start, locus.end, locus.strand, locus.matched, locus.distance
        assert {hit.genome for hit in own} == carriers[key]
        assert {(hit.matched, hit.distance) for hit in own} == {key[3:]}
        behind += [(hit.genome, hit.sequence, hit.start, hit.end, hit.strand) for hit in own]
    assert sorted(behind) == sorted(hits) != []
