import csv
import io
import json
import os
from pathlib import Path

import numpy as np
import pytest

import genodb
from genodb._app.archive.conditions import Column
from genodb._app.formats.tables.sheets import as_sheet, read_table
from genodb._app.operations.cohorts.metadata import (
    export_metadata,
    import_metadata,
    list_columns,
    remove_column,
)
from genodb._app.operations.reading.genomes import remove_selected, show_genome
from genodb._app.operations.searching.search import search_counts, search_table
from genodb._app.operations.upkeep.compact import compact
from genodb.errors import InvalidInputError, NotFoundError
from genodb.models.requests import CountHits, SearchMany, Selection
from tests.operations.archive_samples import BASES, add_many, fasta, names

TABLE = """id,country,date,age
a,USA,2020-03-05,9
b,Côte d'Ivoire,2020-03,10.5
c,USA,2020,NA
d,=1+1,2020-04-XX,-2
e,,2019-12-31,
"""
ROWS = list(csv.reader(io.StringIO(TABLE)))


def read_sheet(source):
    return read_table(source, as_sheet, [])


def load(archive, table, **options):
    return import_metadata(
        archive, io.BytesIO(table.encode() if isinstance(table, str) else table), **options
    )


def exported(archive):
    return b"".join(export_metadata(archive, format="csv").chunks).decode()


@pytest.fixture
def described(archive):
    """Only a and b have the reference's start."""
    add_many(archive, {name: fasta(chr1=BASES[0 if name in "ab" else 50 : 500]) for name in "abcde"}, "all")
    load(archive, TABLE)
    return archive


def test_conditions_select_what_is_sure_to_meet_them(described):
    expected = {
        ("country=USA",): "ac",
        (" country != USA ",): "bd",
        ("country=",): "e",
        ("country!=",): "abcd",
        ("country<D",): "bd",
        ("country='=1+1'",): "d",
        ("country=USA", "country=Côte d'Ivoire"): "abc",
        ("country=USA", "date>=2020-03"): "a",
        ("date=2020",): "abcd",
        ("date=2020-03",): "ab",
        ("date!=2020-03",): "de",
        ("date>2020-03",): "d",
        ("date<=2020-03",): "abe",
        ("date<2020-03-06",): "ae",
        ("age<10",): "ad",
        ("age>=9.0",): "ab",
        ("age=NA",): "c",
    }
    assert {where: "".join(names(described, Selection(where=where))) for where in expected} == expected
    assert names(described, Selection(genomes=("a", "b"), where=("country=USA",))) == ["a"]


def test_bad_conditions_say_why(described):
    with pytest.raises(NotFoundError, match="the nearest: 'country'"):
        names(described, Selection(where=("Contry=USA",)))
    for where, cause in [
        ("date", "in a shell, quote it"),
        ("date=>2020", "is not a column, one of"),
        ("date=3/5/2020", "a date such as"),
        ("age>old", "with a number"),
    ]:
        with pytest.raises(InvalidInputError, match=cause):
            names(described, Selection(where=(where,)))


def test_groups_have_carriers_size_and_frequency(described):
    table = search_table(described, SearchMany(queries=[("q", BASES[:30])], group_by="date", format="tsv"))
    assert [line.split("\t")[1:] for line in b"".join(table.chunks).decode().splitlines()] == [
        ["group", "carriers", "size", "frequency"],
        ["2019-12", "0", "1", "0.0"],
        ["2020", "0", "1", "0.0"],
        ["2020-03", "2", "2", "1.0"],
        ["2020-04", "0", "1", "0.0"],
    ]
    options = CountHits(q=BASES[:30], where="date=2020", group_by="country")
    counts = json.loads(search_counts(described, options))
    assert counts["groups"]["USA"] == {"carriers": 1, "size": 2, "frequency": 0.5}
    assert counts["cohorts"] == {"all": {"carriers": 2, "size": 4}}


def test_an_export_keeps_formulas_as_text_and_reads_back_the_same(described):
    text = exported(described)
    assert text == TABLE.replace("id,", "genome,").replace("=1+1", "'=1+1")
    load(described, text)
    assert show_genome(described, "d").metadata == {"country": "=1+1", "date": "2020-04-XX", "age": "-2"}


def test_a_later_table_changes_only_its_own_cells(described):
    assert names(described, Selection(where=("country=USA",))) == ["a", "c"]
    report = load(described, "country\tname\nPeru\ta\n\tc\nPeru\tnobody\n")
    assert (report.key, report.genomes, report.unmatched_rows) == ("name", 2, 1)
    assert names(described, Selection(where=("country=USA",))) == []
    remove_column(described, "age")
    country, date = list_columns(described, values=1).columns
    assert (country.kind, country.genomes, country.distinct, len(country.values)) == ("text", 3, 3, 1)
    assert (date.kind, date.genomes) == ("date", 5)


def test_a_sample_covers_its_haplotypes(archive):
    add_many(archive, dict.fromkeys(["s#1", "s#2"], fasta(chr1=BASES)))
    load(archive, "sample,origin\ns#2,mother\ns,unknown\n")
    assert exported(archive) == "genome,origin\ns#1,unknown\ns#2,mother\n"


def test_removing_a_genome_erases_its_metadata(described):
    remove_selected(described, Selection())
    remove_selected(described, Selection(where=("age>10",)))
    assert names(described) == list("acde")
    compact(described)
    assert not any(b"Ivoire" in path.read_bytes() for path in described.folder.root.glob("catalog*"))


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        TABLE.replace(",", "\t").encode("utf-16"),
        TABLE.replace("\n", "\r").encode("cp1252"),
        ("sep=;\n" + TABLE.replace(",", ";").replace("10.5", "10,5")).encode(),
        ("Samples, 2020,,,,\n,,,,\n" + TABLE.replace("\n", ",,\n,,\n")).encode(),
        "\n".join(", ".join(f'"{cell}"' for cell in row) for row in ROWS).encode(),
        TABLE.replace("2020-03-05", "3/5/20").replace("2019-12-31", "12/31/2019").encode(),
        TABLE.replace("2020-03-05", "5-Mar-20").replace("2019-12-31", "2019/12/31 00:00:00").encode(),
        TABLE.replace("2020-03-05", "05.03.2020").replace("2020-03,", "Mar 2020,").encode(),
    ],
    ids=range(9),
)
def test_tables_as_spreadsheets_save_them(saved):
    sheet = read_sheet(io.BytesIO(saved))
    sheet.standardise(range(1, 4), None)
    assert [sheet.columns, *sheet.rows] == ROWS


def test_numbers_and_dates_in_other_spellings():
    lines = [
        "id\tdate\tct\treads\tsize\tnote",
        "a\t43895\t12,5\t1.234,5\t1,234\tCôte",
        "b\t?\t7\t1.000\t12\t",
    ]
    sheet = read_sheet(io.BytesIO("\n".join(lines).encode() + b"caf\xe9"))
    sheet.standardise(range(1, 6), None)
    assert sheet.rows == [
        ["a", "2020-03-05", "12.5", "1234.5", "1.234", "Côte"],
        ["b", "?", "7", "1000", "12", "café"],
    ]


def test_bad_tables_change_nothing(described):
    before = exported(described)
    for table, cause in [
        ("", "empty"),
        (b"PK\x03\x04", "workbook"),
        ("id,x,x\na,1,2\n", "two columns"),
        ("id,x\na,1\nb,1,2\n", "line 3 has 3 cells"),
        ('id,x\na,"1\nb,2\n', "line 2 opens a quote"),
        ("id,x\na,1\na,2\n", "lines 2 and 3"),
        ("id,x\nz,1\n", "no row names a genome"),
        ("a,1\nb,2\n", "put headings above it"),
        ("id,x\na,1/2/2020\n", "--date-order"),
        ("id,x\na,13/2/2020\nb,2/13/2020\n", "does not fit"),
    ]:
        with pytest.raises(InvalidInputError, match=cause):
            load(described, table)
    assert exported(described) == before
    load(described, "id,x\na,1/2/2020\n", date_order="dmy")
    assert show_genome(described, "a").metadata["x"] == "2020-02-01"


@pytest.mark.skipif("GENODB_TEST_DATA" not in os.environ, reason="needs GENODB_TEST_DATA")
def test_a_real_table(archive):
    text = (Path(os.environ["GENODB_TEST_DATA"]) / "sars2" / "metadata.tsv").read_text()
    rows = list(csv.DictReader(io.StringIO(text), delimiter="\t"))
    add_many(archive, {"x": fasta(**{row["strain"]: "ACGT" for row in rows})}, split=True)
    assert load(archive, text).genomes == len(rows)
    expected = [row["strain"] for row in rows if row["country"] == "USA" and row["date"] >= "2020-04"]
    assert expected
    assert names(archive, Selection(where=("country=USA", "date>=2020-04"))) == expected


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("id;ct;n\na;21,5;1.200\nb;30;15", "1200"),
        ("id\tct\tn\na\t21,5\t1,200\nb\t30\t15", "1.200"),
        ("id\tct\tn\na\t21.5\t1,200\nb\t30\t15", "1200"),
        ("id;ct;n\na;21.5;1,200\nb;30;15", "1200"),
        ("id;ct;n\na;21,5;1.200\nb;30;0.5", "1.200"),
        ("id;ct;n\na;21,5;1.200\nb;30;<15", "1200"),
        ("id;lineage;n\na;4.1;1,200\nb;4.100;15", "1.200"),
        ('id,ct,n\na,"1,2",1.200\nb,30,15', "1.200"),
        ('id,ct,n\na,21,"1,200"\nb,30,15', "1200"),
        ("id\tct\tn\na\t21\t1.200\nb\t30\t15", "1.200"),
        ("id;ct;n\na;21;1.200\nb;30;15", None),
        ("id\tct\tn\na\t21\t1,200\nb\t30\t15", None),
        ("id;ct;n\na;21,5;1.200\nb;30.5;15", None),
    ],
)
def test_a_number_that_reads_two_ways_is_settled_by_the_table_or_refused(table, expected):
    def read(decimal):
        sheet = read_sheet(io.BytesIO(table.encode()))
        sheet.standardise([1, 2], None, decimal)
        return sheet.rows[0][2]

    if expected is None:
        with pytest.raises(
            InvalidInputError, match=r"line 2 has 1.200 in the column 'n', which may be 1200 or 1\.2"
        ):
            read(None)
        assert {read("point"), read("comma")} == {"1200", "1.200"}
    else:
        assert read(None) == expected


def test_lineages_are_labels_and_columns_match_in_any_case(described):
    rows = ["a,4.1,4.1,4.1,21.5", "b,4.10,4.10,4.10,21.50", "c,4.2,4.2.1,4.2,9", "d,4.20,2.0,4.25,21.25"]
    load(described, "\n".join(["ID,Lineage,x,y,Ct", *rows]), key="id")
    expected = {
        ("lineage=4.1",): "a",
        ("LINEAGE=4.200",): "",
        ("lineage!=4.1",): "bcd",
        ("lineage>4.2",): "bd",
        ("x=4.10",): "b",
        ("x=2",): "d",
        ("x>4.2",): "bc",
        ("y=4.1",): "a",
        ("y>4.2",): "d",
        ("ct=21.5",): "ab",
        ("ct=9", "CT=21.25"): "cd",
    }
    assert {where: "".join(names(described, Selection(where=where))) for where in expected} == expected
    counts = json.loads(search_counts(described, CountHits(q=BASES[:30], group_by=["lineage", "Lineage"])))
    assert list(counts["groups"]) == ["4.1", "4.2", "4.10", "4.20", ""]
    assert load(described, "id,COUNTRY\na,Peru\n").columns == ["country"]


@pytest.mark.parametrize(
    ("cells", "sign", "given", "passing"),
    [
        ("9% 98.5% 100 NA", ">", "50", "98.5% 100"),
        ("30x 100X 7x", "<=", "30x", "30x 7x"),
        ("<=0.5 >32 4 <8 >2", ">", "2", ">32 4 >2"),
        ("<=0.5 >32 4 <8 <=8", "<", "8", "<=0.5 4 <8"),
        ("\uff12\uff11\uff0e\uff15 \u22123 40", "<", "30", "\uff12\uff11\uff0e\uff15 \u22123"),
        ("19F 6A 6B", ">", "6A", "6B"),
    ],
)
def test_amounts_with_units_or_bounds_are_ordered_as_numbers(cells, sign, given, passing):
    column = Column("c", list(enumerate(cells.split())))
    verdicts = column.passes(np.arange(len(column.values)), sign, given)
    assert np.array(column.values)[verdicts].tolist() == passing.split()


@pytest.mark.parametrize(
    ("names", "table", "expected", "warning"),
    [
        (["1", "2", "3"], ",sample,x\n1,3,a\n2,1,b\n3,9,c\n", ["3", "1"], "'column1' names genomes too"),
        (["1", "2", "3"], "patient,age,x\n1,3,a\n2,40,b\n", ["1", "2"], ""),
        (["p", "q", "r", "s"], "parent,id,x\np,r,a\nq,s,b\n", ["r", "s"], "'parent' names genomes too"),
        (["contigs", "S2", "S3"], "file,x\nS2/contigs.fa,a\nS3/contigs.fa,b\n", ["S2", "S3"], "a file"),
        (
            ["hCoV-19/Hong Kong/1/2020|EPI_ISL_1", "A/New York/3/2009(H1N1)"],
            "strain,x\nHongKong/1/2020,a\nA/New York/3/2009,b\n",
            ["hCoV-19/Hong Kong/1/2020|EPI_ISL_1", "A/New York/3/2009(H1N1)"],
            "a header",
        ),
        (
            ["Consensus_S_7_threshold_0.75_quality_20", "S8/ARTIC/medaka"],
            "sample,x\nS_7,a\nS8,b\n",
            ["Consensus_S_7_threshold_0.75_quality_20", "S8/ARTIC/medaka"],
            "a header",
        ),
    ],
    ids=range(6),
)
def test_rows_meet_the_genomes_that_they_describe(tmp_path, names, table, expected, warning):
    with genodb.open(tmp_path, create=True) as db:
        for name in names:
            db.add(name, b">c\nACGTTGCA\n", pack=False)
        said = " ".join(db.import_metadata(table.encode()).warnings)
        assert [one.name for value in "ab" for one in db.genomes(where=f"x={value}")] == expected
        assert warning in said and bool(warning) == bool(said)
