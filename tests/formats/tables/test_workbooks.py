import datetime
import io
import zipfile

import openpyxl
import pandas
import pytest

from genodb._app.formats.sequences.queries import read_queries
from genodb._app.formats.sequences.regions import read_bed
from genodb._app.formats.tables.names import read_names
from genodb._app.formats.tables.sheets import as_sheet, read_table
from genodb.errors import InvalidInputError, TooLargeError

ONE, TWO = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG"


def saved(book):
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_cells_keep_their_meaning(engine):
    rows = [
        [101, "4.10", 0.1 + 0.2, datetime.date(2020, 3, 5), 1.234, True, "Côte"],
        [102, "007", 1234567, datetime.date(2020, 1, 2), 5.678, False, None],
    ]
    headings = ["id", "lineage", "ct", "date", "od", "kept", "place"]
    frame = pandas.DataFrame(rows, columns=headings)
    frame.to_excel(file := io.BytesIO(), engine=engine, index=False, startrow=2, startcol=1)
    sheet = read_table(io.BytesIO(file.getvalue()), as_sheet, [])
    assert sheet.standardise(range(1, 7), None) == []
    assert (sheet.columns, sheet.lines) == (headings, [4, 5])
    assert sheet.rows == [
        ["101", "4.10", "0.3", "2020-03-05", "1.234", "TRUE", "Côte"],
        ["102", "007", "1234567", "2020-01-02", "5.678", "FALSE", ""],
    ]


def test_the_first_visible_sheet_that_holds_the_table_is_read():
    rows = [["Name", "Sequence"], ["gyrA", ONE], [None, TWO]]
    book = workbook(old=[["x", TWO]], notes=[["Fill in the next sheet"]], order=rows)
    book["old"].sheet_state = "hidden"
    book["order"].merge_cells("A2:A3")
    assert list(read_queries(saved(book))) == [("gyrA", ONE), ("gyrA", TWO)]
    book["order"]["B3"] = TWO + "X"
    with pytest.raises(InvalidInputError, match="in the sheet 'order', line 3: gyrA has 'X'"):
        list(read_queries(saved(book)))


def test_regions_and_names():
    book = workbook(genes=[["chr1", 1000, 2000, "gyrA", 0, "-"]])
    assert [(row.region, row.strand) for row in read_bed(saved(book))] == [("chr1:1001-2000", "-")]
    assert read_names(saved(book)) == ["chr1"]


def test_a_far_cell_and_another_zip_are_refused():
    book = workbook(far=[["a", "b"]])
    book["far"]["XFD1048576"] = "x"
    with pytest.raises(TooLargeError, match="stray cells"):
        read_table(saved(book), as_sheet, [])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.fa", ">a\nACGT\n")
    with pytest.raises(InvalidInputError, match="no workbook"):
        read_table(io.BytesIO(file.getvalue()), as_sheet, [])
