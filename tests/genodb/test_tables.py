"""Files of queries, primers and regions, and CSV, on a folder and through a server."""

import csv
import io
import os
from pathlib import Path

import pytest

import genodb
from genodb._app.formats.sequences import regions
from genodb._app.operations.searching import pcr
from genodb._app.search import query
from genodb.errors import InvalidInputError, NotFoundError, TooLargeError
from tests.api.serving import GENOMES, QUERY, REFERENCE
from tests.strands import reverse_complement

CHR1 = REFERENCE["chr1"].upper()
LEFT, RIGHT = CHR1[500:520], reverse_complement(CHR1[700:722])
SCHEME = "chr1\t500\t520\ts_1_LEFT\t1\t+\nchr1\t700\t722\ts_1_RIGHT\t1\t-\n"
GENOME = next(iter(GENOMES))


def test_queries_and_primers(client):
    assert list(client.read_queries(f"gyrA\t5'-{LEFT}-3'".encode("utf-16"))) == [("gyrA", LEFT)]
    pasted = f"{CHR1[:60]}\n{CHR1[60:120]}\n{CHR1[120:130]}\n".encode()
    assert len(client.read_queries(pasted).queries) == 3
    assert list(client.read_queries(pasted, unwrap=True)) == [(None, CHR1[:130])]
    assert list(client.read_queries(SCHEME.encode())) == [("s_1_LEFT", LEFT), ("s_1_RIGHT", RIGHT)]
    pairs = client.read_primers(SCHEME.encode())
    assert (list(pairs), pairs.warnings) == ([("s_1", LEFT, RIGHT)], [])
    products = client.pcr_table(pairs).read()
    assert products.count(b"\n") > 1
    assert products == client.pcr_table(SCHEME).read()
    with pytest.raises(NotFoundError, match="line 1 has no bases, and no reference has its sequence 'chrQ'"):
        client.read_primers(SCHEME.replace("chr1", "chrQ").encode())
    with pytest.raises(InvalidInputError, match="line 2 ends at 7,220,000"):
        client.read_primers(SCHEME.replace("722", "7220000").encode())
    written = f"5\u2032-{QUERY[:5]}I{QUERY[6:]}-3\u2032"
    assert client.counts(written).total == client.counts(f"{QUERY[:5]}N{QUERY[6:]}").total > 0


def test_a_minus_strand_is_honoured_or_warned_of(client):
    for read in lambda **more: client.fasta(GENOME, **more), client.cohort_fasta:
        plus, minus = "chr1\t500\t520\n", "chr1\t700\t722\n"
        ignored = read(bed=SCHEME)
        assert "minus strand at line 2" in ignored.warnings[0]
        assert ignored.read() == read(bed=plus + minus).read()
        for turned in False, True:
            honoured = read(bed=SCHEME, stranded=True, reverse_complement=turned)
            assert not any("strand" in warning for warning in honoured.warnings)
            parts = read(bed=plus, reverse_complement=turned), read(bed=minus, reverse_complement=not turned)
            assert honoured.read() == b"".join(part.read() for part in parts)
    with pytest.raises(InvalidInputError, match="line 1 of the BED file has the strand 'x'"):
        client.fasta(GENOME, bed=SCHEME.replace("+", "x"), stranded=True)


def test_csv_has_the_cells_of_tsv_but_no_formula(client):
    names = {"=1+1": "'=1+1", "@x": "'@x", "-1": "-1", 'a,"b";c': 'a,"b";c', "plain": "plain"}
    queries = [(name, CHR1[3000:3060]) for name in names]
    pairs = [(name, LEFT, RIGHT) for name in names]
    for table in (
        lambda **form: client.search_table(queries, mismatches=1, **form),
        lambda **form: client.search_table(queries, count=True, **form),
        lambda **form: client.search_table(queries, by_locus=True, **form),
        lambda **form: client.matches_table(queries, coverage=True, **form),
        lambda **form: client.align_table(queries, **form),
        lambda **form: client.pcr_table(pairs, **form),
        lambda **form: client.pcr_table([(name, RIGHT, RIGHT) for name in names], report="failures", **form),
    ):
        exact = [line.split("\t") for line in table().read().decode().splitlines()]
        assert {row[0] for row in exact[1:]} == set(names)
        expected = [[names.get(row[0], row[0]), *row[1:]] for row in exact]
        assert list(csv.reader(io.StringIO(table(format="csv").read().decode()))) == expected
    assert b'\n"a\nb",' in client.search_table([("a\nb", QUERY)], format="csv").read()


def test_each_list_has_a_limit(folder, monkeypatch):
    for module, name in (query, "MOST_QUERIES"), (pcr, "MOST_PAIRS"), (regions, "MOST_REGIONS"):
        monkeypatch.setattr(module, name, 2)
    with genodb.open(folder) as archive:
        for ask in (
            lambda count: archive.search_table([QUERY] * count),
            lambda count: archive.matches_table([CHR1[:60]] * count),
            lambda count: archive.align_table([CHR1[:60]] * count),
            lambda count: archive.pcr_table([(LEFT, RIGHT)] * count),
            lambda count: archive.fasta(GENOME, ["chr1:1-5"] * count),
            lambda count: archive.cohort_fasta(bed="chr1\t1\t5\n" * count),
            lambda count: archive.variants_table(["chr1:1-5"] * count),
        ):
            assert ask(2).read()
            with pytest.raises(TooLargeError, match="over 2 "):
                ask(3).read()


@pytest.mark.skipif("GENODB_TEST_DATA" not in os.environ, reason="needs GENODB_TEST_DATA")
def test_the_artic_schemes(tmp_path):
    data = Path(os.environ["GENODB_TEST_DATA"])
    reference = next((data / "sars2").glob("reference*"))
    with genodb.open(tmp_path, create=True) as archive:
        archive.add_reference("wuhan", reference)
        archive.add("wuhan", reference)
        for version, amplicons in ("V3", 98), ("V5.3.2", 96):
            path = data / "artic" / f"{version}.primer.bed"
            places = {row[3]: row[1:3] for row in map(str.split, path.read_text().splitlines())}
            pairs = archive.read_primers(path)
            if version == "V3":  # It has no bases, and both ends of this reference are masked.
                assert "'Wuhan/Hu-1/2019'" in pairs.warnings[0]
                assert "'nCoV-2019_1_LEFT', 'nCoV-2019_98_RIGHT'" in pairs.warnings[1]
            rows = [line.split("\t") for line in archive.pcr_table(pairs).read().decode().splitlines()[1:]]
            main = [(row[0], row[3:5]) for row in rows if ":" not in row[0]]
            assert len(main) == amplicons - 2
            assert all(span == [places[f"{n}_LEFT"][0], places[f"{n}_RIGHT"][1]] for n, span in main)
