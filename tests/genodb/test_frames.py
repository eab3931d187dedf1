"""Each data frame against the rows that its result gives one by one."""

import copy
import json
import pickle
import random
import sys
from html.parser import HTMLParser
from operator import attrgetter, methodcaller

import numpy as np
import pytest

import genodb
from genodb import models
from genodb._app.formats.tables.writing import Rows, write_table
from genodb._app.runtime._strings import Strings
from genodb.errors import GenodbError, InvalidInputError
from genodb.models.tables import Tabular, read_columns
from tests.api.serving import GENOMES, QUERY, REFERENCE, fasta, scan
from tests.strands import reverse_complement

CHR1 = REFERENCE["chr1"]
PRIMERS = CHR1[100:120], reverse_complement(CHR1[500:520])
PLACE = ["genome", "sequence", "start", "end", "strand"]


def rows_of(result):
    """As all three libraries give them."""
    rows = result.to_arrow().to_pylist()
    assert result.to_polars().to_dicts() == rows
    frame = result.to_pandas()
    assert frame.astype(object).where(frame.notna(), None).to_dict("records") == rows
    return rows


def dumped(items, **options):
    return [item.model_dump(exclude_none=True, **options) for item in items]


def test_results_are_their_items(client):
    assert [tuple(row.values()) for row in rows_of(client.search("GATTACA", page_size=3))] == scan("GATTACA")
    for results in [
        client.search(QUERY, edits=1, flank=2),
        client.search_many({'é\t"': QUERY, "none": "A" * 40, "b": "GATTACA"}),
        client.matches(CHR1[:900]),
        client.pcr(*PRIMERS, amplicon=True),
        client.pcr_failures(*PRIMERS, max_length=100),
        client.genomes(),
        client.cohorts(),
        client.references(),
    ]:
        rows = rows_of(results)
        assert rows == dumped(results) != []
        assert list(rows[0]) == list(dumped(results)[0])


def test_counts_coverage_and_alleles_are_tables(client):
    counts, coverage, alleles = (
        client.counts("GATTACA"),
        client.coverage(CHR1[:900]),
        client.alleles("chr1:1-400"),
    )
    assert rows_of(counts) == [{"genome": name, "hits": len(scan("GATTACA", [name]))} for name in GENOMES]
    assert rows_of(coverage) == dumped(coverage.genomes) != []
    assert rows_of(alleles) == [{"called_frequency": None} | one for one in dumped(alleles.alleles)] != []
    assert rows_of(blocks := client.blocks("one")) == dumped(blocks.blocks) != []
    assert rows_of(drawn := client.hit_map(QUERY)) == dumped(drawn.cells) != []
    assert [row["name"] for row in rows_of(client.add_many([("new.fa", fasta(REFERENCE))]))] == ["new"]


TABLES = [
    ("genomes", lambda archive: archive.coverage(CHR1[:900])),
    ("genomes", lambda archive: archive.coverage("ACGT" * 20)),
    ("alleles", lambda archive: archive.alleles("chr1:1-2000")),
    ("alleles", lambda archive: archive.alleles("chr1:1-2000", group_by="site")),
]


@pytest.mark.parametrize(("field", "ask"), TABLES)
def test_a_folder_makes_row_objects_only_when_they_are_read(folder, monkeypatch, field, ask):
    with genodb.open(folder) as archive:
        archive.import_metadata(b"name,site\none,north\ntwo,south\n")
        with monkeypatch.context() as patch:
            for row in "GenomeCoverage", "Allele", "GroupCount", "CalledCount":
                patch.setattr(getattr(models, row), "__init__", None)
            frame = ask(archive).to_arrow()
        plain = type(ask(archive)).model_validate_json(ask(archive).model_dump_json())
        assert frame == plain.to_arrow()
        for use in (
            attrgetter(field),
            methodcaller("model_dump"),
            methodcaller("model_copy"),
            attrgetter("model_fields_set"),
            lambda result: pickle.loads(pickle.dumps(result)),
            lambda result: result,
            copy.deepcopy,
            repr,
            dict,
        ):
            assert use(ask(archive)) == use(plain)
        getattr(emptied := ask(archive), field).clear()
        assert len(emptied.to_arrow()) == 0


def test_groups_and_metadata_are_tables(client):
    client.import_metadata(b"name,site\none,=A1\ntwo,south\n")
    try:
        groups = [{"group": name, "carriers": 1, "size": 1, "frequency": 1.0} for name in ("=A1", "south")]
        assert rows_of(client.counts("GATTACA", cohorts="plain", group_by="site")) == groups
        table = client.search_table({"q": "GATTACA"}, cohorts="plain", group_by="site")
        assert rows_of(table) == [{"query": "q", **group} for group in groups]
        allele = {"sequence": CHR1[:3], "is_reference": True}
        assert rows_of(client.alleles("chr1:1-3", cohorts="plain", group_by="site")) == [
            allele | group | {"called": 1, "called_frequency": 1.0} for group in groups
        ]
        assert rows_of(client.export_metadata(genomes="one")) == [{"genome": "one", "site": "=A1"}]
        assert rows_of(client.metadata_columns()) == [
            {"name": "site", "kind": "text", "genomes": 2, "distinct": 2}
        ]
    finally:
        client.remove_metadata_column("site")


def test_a_table_of_text_gives_the_same_rows(client, monkeypatch):
    monkeypatch.setattr("genodb._client._BATCH_QUERIES", 1)
    for table in [
        client.search_table([QUERY, "A" * 40, "GATTACA"], format="jsonl", count=True),
        client.matches_table([CHR1[:900], CHR1[900:999]], format="jsonl", coverage=True),
        client.pcr_table([PRIMERS], format="jsonl"),
    ]:
        assert list(map(json.loads, table.read().splitlines())) == rows_of(table) != []
    with pytest.raises(InvalidInputError, match="iterator"):
        client.search_table(iter([QUERY])).to_pandas()
    with pytest.raises(InvalidInputError, match="not a table"):
        client.fasta("one").to_pandas()


def test_an_empty_table_keeps_its_columns_and_types(client):
    for ask in [
        lambda query: client.search(query, mismatches=1),
        lambda query: client.matches_table(query, coverage=True, min_length=20),
        lambda query: client.search_table(query, count=True),
        client.counts,
    ]:
        empty, full = ask("A" * 40), ask(QUERY)
        assert rows_of(empty) == [] != rows_of(full)
        assert empty.to_arrow().schema == full.to_arrow().schema
        assert empty.to_pandas().dtypes.to_dict() == full.to_pandas().dtypes.to_dict()


def test_a_first_page_outlives_its_connection(client):
    hits, none = client.search(QUERY), client.search("A" * 40)
    client.close()
    assert [tuple(row.values()) for row in rows_of(hits)] == scan(QUERY)
    assert list(none.to_pandas().columns) == PLACE


def test_each_library_works_without_the_others(client, monkeypatch):
    results = [client.search(QUERY, flank=1), client.search("A" * 40), client.genomes(), client.counts(QUERY)]
    expected = list(map(rows_of, results))
    monkeypatch.setattr("genodb.models.tables._arrow", lambda: None)
    assert [result.to_pandas().to_dict("records") for result in results] == expected
    assert [result.to_polars().to_dicts() for result in results] == expected
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match="pip install polars"):
        results[0].to_polars()


def test_a_notebook_shows_the_first_rows_and_runs_no_name(client):
    name = "<script>alert(1)&amp;"
    client.add(name, fasta(REFERENCE))
    for result in client.search(QUERY), client.counts(QUERY), client.genomes(), client.alleles("chr1:1-400"):
        tags, texts, parser = set(), [], HTMLParser()
        parser.handle_starttag, parser.handle_data = lambda tag, _, tags=tags: tags.add(tag), texts.append
        parser.feed(result._repr_html_())
        assert tags == {"table", "thead", "tbody", "tr", "th", "td", "p"}
        assert any(name in text for text in texts)
    many = client.search("ACG", genomes="one")
    assert many._repr_html_().count("<tr>") == 21 and f"20 of {many.total:,} rows" in many._repr_html_()


@pytest.mark.parametrize("seed", range(20))
def test_columns_are_read_back_however_they_are_cut(seed):
    chance = random.Random(seed)
    texts = ["".join(chance.choices("aé\n", k=chance.randrange(5))) for _ in range(chance.randrange(1, 30))]
    numbers = np.array([chance.choice([10, -1, 1 << 62]) for _ in texts])
    rows = Rows(
        len(texts), {"text": Strings.of(texts), "number": numbers, "share": numbers / 3, "label": "x"}
    )
    step = chance.randrange(1, 9)
    batches = (rows[at : at + step] for at in range(0, len(rows), step))
    content = b"".join(write_table(rows.columns, batches, "columns")).partition(b"\n")[2]
    size = chance.choice([1, 7, 100, len(content)])

    class Read(Tabular):
        def _columns(self):
            return read_columns(
                list(rows.columns), (content[at : at + size] for at in range(0, len(content), size)), {}
            )

    assert rows_of(Read()) == [
        {"text": text, "number": number, "share": number / 3, "label": "x"}
        for text, number in zip(texts, numbers.tolist(), strict=True)
    ]
    with pytest.raises(GenodbError, match="ends within"):
        read_columns(list(rows.columns), [content[:-1]], {})
