"""A genome's blocks and the map of hits, against the sequences themselves."""

from collections import Counter

import numpy as np
import pytest

from genodb import Client
from genodb._app.operations.reading.dot_plot import copies_in, simplify
from genodb.errors import InvalidInputError, NotFoundError
from tests.api.serving import GENOMES, QUERY, REFERENCE, scan
from tests.strands import reverse_complement


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.mark.parametrize("name", ["one", "HG002#1"], ids=["packed", "loose"])
@pytest.mark.parametrize("region", [None, "chr2:1,001-3,000"])
def test_exact_blocks_copy_the_reference(client, name, region):
    reply = client.blocks(name, region)
    assert (reply.reference, reply.gap) == ("ref", 0)
    assert reply.bases == (2000 if region else sum(map(len, GENOMES[name].values())))
    assert 0.95 * reply.bases < reply.covered <= reply.bases
    for block in reply.blocks:
        own = GENOMES[name][block.sequence][block.start : block.end].upper()
        source = REFERENCE[block.reference_sequence][block.reference_start : block.reference_end]
        source = reverse_complement(source) if block.strand == "-" else source
        assert all(letter in (base, "N") for letter, base in zip(own, source, strict=True))
        assert not region or (block.sequence == "chr2" and 1000 <= block.start < block.end <= 3000)


def test_a_small_limit_joins_neighbours(client):
    reply = client.blocks("two", limit=2)
    lines = [(block.sequence, block.reference_sequence, block.strand) for block in reply.blocks]
    assert lines == [("chr1", "chr1", "+"), ("chr2", "chr2", "-")]
    assert reply.gap > 0 and reply.covered > 0.99 * reply.bases


def test_bad_requests_for_blocks_name_the_cause(client):
    with pytest.raises(NotFoundError, match="not stored against"):
        client.blocks("one", reference="other")
    with pytest.raises(InvalidInputError, match="past the end"):
        client.blocks("one", "chr2:900,000")


def pairs_of(lines):
    return [
        (start + step, high - 1 - step if reverse else low + step, reverse)
        for start, end, low, high, reverse in zip(*lines, strict=True)
        for step in range(end - start)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_cutting_at_sequences_keeps_every_pair_of_bases(seed):
    rng = np.random.default_rng(seed)
    table = np.column_stack([rng.integers(*bounds, 40) for bounds in [(-1, 2), (0, 70), (1, 30), (0, 2)]])
    length = table[:, 2].sum()
    marks, theirs = (np.sort([0, *rng.integers(0, end, 12), end]) for end in (length, 100))
    bases = [
        (source, low + size - 1 - step if reverse else low + step, reverse)
        for source, low, size, reverse in table
        for step in range(size)
    ]
    expected = [(at, *base[1:]) for at, base in enumerate(bases) if base[0] == 0 and 7 <= at < length - 7]

    copies = copies_in(table, 0, 7, length - 7)
    lines, gap = simplify(copies, marks, theirs, 1000)
    assert (pairs_of(lines), gap) == (expected, 0)
    for start, end, low, high, _ in zip(*lines, strict=True):
        assert not ((start < marks) & (marks < end)).any() and not ((low < theirs) & (theirs < high)).any()
    assert 0 < len(simplify(copies, marks, theirs, 3)[0].start) <= 3


def test_many_blocks_become_their_few_diagonals():
    """Forward, inverted and forward again, with a short copy from elsewhere after each block."""
    lows = np.arange(300_000) * 1000
    reverse = (lows >= 10**8) & (lows < 2 * 10**8)
    lows[reverse] = lows[reverse][::-1]
    strays = np.random.default_rng(0).integers(0, 10**8, len(lows))
    rows = np.broadcast_arrays(0, lows, 980, reverse, 0, strays, 20, 0)
    marks = np.array([0, 3 * 10**8])
    lines, _ = simplify(copies_in(np.column_stack(rows).reshape(-1, 4), 0, *marks), marks, marks, 500)
    long = lines.take(lines.end - lines.start > 10**6)
    assert len(lines.start) <= 500 and (long.end - long.start).sum() > 0.99 * marks[1]
    assert (long.reverse == (long.start // 10**8 == 1)).all()


@pytest.mark.parametrize(("query", "mismatches"), [("ACG", 0), (QUERY, 0), (QUERY, 2)])
def test_the_map_counts_each_hit_in_its_cell(client, query, mismatches):
    reply = client.hit_map(query, rows=4, columns=7, mismatches=mismatches)
    names = list(GENOMES)
    assert [(row.first, row.last) for row in reply.rows] == list(zip(names[::2], names[1::2], strict=True))
    hits = scan(query)
    if mismatches:
        found = client.search(query, mismatches=mismatches)
        hits = [(hit.genome, hit.sequence, hit.start, hit.end, hit.strand) for hit in found]
    expected = Counter()
    for genome, sequence, start, _, strand in hits:
        start += len(GENOMES[genome]["chr1"]) * (sequence == "chr2")
        expected[names.index(genome) // 2, start - start % reply.width, strand] += 1
    cells = Counter()
    for cell in reply.cells:
        cells.update({(cell.row, cell.start, "+"): cell.forward, (cell.row, cell.start, "-"): cell.reverse})
    assert +cells == expected and reply.total == len(hits) > 0


def test_the_page_is_served_under_its_policy(server):
    page = server.curl("/")
    assert page.headers["content-type"].startswith("text/html")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    assert server.curl("/", "-H", f"If-None-Match: {page.headers['etag']}").status == 304
    assert b"MIT" in server.curl("/page/vendor/chart.LICENSE.txt").body
    server.curl("/page/../__init__.py", "--path-as-is").problem(404)
