import io

import pytest

from genodb._app.formats.tables.primers import read_pairs
from genodb.errors import InvalidInputError

ONE, TWO, PROBE = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG", "ACCCCGCATTACGTTTGGTGGACC"


@pytest.mark.parametrize(
    "table",
    [
        f"N1\t{ONE}\t{TWO}".encode(),
        f"\ufeffname,forward,reverse\r\nN1,{ONE},{TWO}\r\n,,\r\n".encode(),
        f"Panel;;;\rTm;Rev primer;Assay;Fwd primer\r58,5;{TWO};N1;{ONE}\r".encode(),
        f"Name\tProbe\tForward (5'-3')\tReverse (5'-3')\nN1\t{PROBE}\t{ONE}\t{TWO}\n".encode("utf-16"),
        f'"N1","5\u2019-{ONE[:9]} {ONE[9:]}-3\u2019",5\'{TWO}\n#old,{PROBE},{TWO}\n'.encode("cp1252"),
    ],
    ids=range(5),
)
def test_tables_as_spreadsheets_save_them(table):
    assert read_pairs(io.BytesIO(table)) == [("N1", ONE, TWO)]


def test_a_first_row_with_a_typing_error_is_no_heading():
    table = f"{ONE}X,{TWO}X\n{ONE},{TWO}\n".encode()
    assert read_pairs(io.BytesIO(table)) == [(None, ONE + "X", TWO + "X"), (None, ONE, TWO)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "empty"),
        (f"N1,{ONE}\n", "a forward and a reverse primer"),
        (f"a,{ONE},{TWO}\nb,{ONE},\n", "line 2 has no reverse primer"),
        (f"a,{ONE},{PROBE},{TWO}\n", "3 columns hold sequences"),
    ],
    ids=range(4),
)
def test_faults_are_named(table, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_pairs(io.BytesIO(table.encode()))
