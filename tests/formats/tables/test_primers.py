import io

import pytest

from genodb._app.formats.streams import Input
from genodb._app.formats.tables import primers
from genodb.errors import InvalidInputError

ONE, TWO, PROBE = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG", "ACCCCGCATTACGTTTGGTGGACC"
THREE, FOUR = "TTACAAACATTGGCCGCAAA", "GCGCGACATTCCGAAGAA"


def read_pairs(source, warnings=None):
    return primers.read_pairs(Input(source), list, [] if warnings is None else warnings)


def pairs_of(text, warnings=None):
    return read_pairs(io.BytesIO(text.encode()), warnings)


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
    with pytest.raises(InvalidInputError, match="line 1: the forward primer has 'X' at position 21"):
        read_pairs(io.BytesIO(table))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "empty"),
        (f"N1,{ONE}\n", "a forward and a reverse primer"),
        (f"a,{ONE},{TWO}\nb,{ONE},\n", "line 2 has no reverse primer"),
        (f"a,{ONE},{PROBE},{TWO}\n", "3 columns hold sequences"),
        (f"N1_F,{ONE}\nN1_R,{TWO}\nN2_F,{THREE}\n", "line 3: N2_F has no reverse primer"),
        (f"a_F,{ONE}\nb_F,{TWO}\n", "line 1: a_F has no reverse"),
        (f"Name,Sequence\nN1_F,\nN1_R,{TWO}\n", "N1_F at line 2 has no sequence"),
        (f"{ONE}\n{TWO}\n{THREE}\n{FOUR}\n", "line 1: the primer is of no pair"),
        (f"c\t1\t21\ta_1_LEFT\t1\t-\t{ONE}\n", "a_1_LEFT has the strand -"),
        (f"name,forward,reverse\na,,{ONE}\nb,,{TWO}\n", "line 2: a has no forward primer"),
    ],
    ids=range(10),
)
def test_faults_are_named(table, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_pairs(io.BytesIO(table.encode()))


@pytest.mark.parametrize(
    "names",
    [
        "{}_F {}_R", "{}-f {}-r", "{}F {}R", "{}.fwd {}.rev", "{}_Forward {}_Reverse", "{}_L {}_R",
        "F_{} R_{}", "{}_sense {}_antisense", "{}_F1 {}_R2", "{}_LEFT_1 {}_RIGHT_0", "{}Fw {}Rv",
    ],
)  # fmt: skip
@pytest.mark.parametrize("row", ["{},{}\n", "{} {}\n", ">{}\n{}\n", "A1\t{}\t5'-{}-3'\t25nm\n"])
def test_single_primers_are_paired_by_name(names, row):
    forward, reverse = names.split()
    rows = [(reverse, "N1", TWO), (forward, "gyrA", THREE), (forward, "N1", ONE), (reverse, "gyrA", FOUR)]
    text = "".join(row.format(name.format(pair), bases) for name, pair, bases in rows)
    assert pairs_of(text) == [("N1", ONE, TWO), ("gyrA", THREE, FOUR)]


@pytest.mark.parametrize(
    "text",
    [
        f"N1 {ONE} {TWO}\n",
        f"name forward reverse\nN1 {ONE} {TWO}\n",
        f">N1 reverse primer\n{TWO}\n>N1 forward primer\n{ONE}\n",
        f"N1 R {TWO}\nN1 F {ONE}\n",
        f"Gene,Direction,Sequence\nN1,Reverse,{TWO}\n,Forward,{ONE}\n,Probe,FAM-{PROBE}-BHQ1\n",
        f"Target\tPrimer (5'-3')\nN1\tF: {ONE}\n\tR {TWO}\n",
        f"Plate Name,Well,Name,Sequence\np,A1,N1-F,{ONE}\np,A2,N1-R,{TWO}\n"
        f"p,A3,N1-P,/56-FAM/{PROBE}/3IABkFQ/\np,A4,,\n",
        f"N1_F;{ONE}\nN1_R;3'-{TWO[::-1]}-5'\nN1_F;{ONE}\n",
        f"| Name | Sequence |\n|---|---|\n| N1_F | {ONE} |\n| N1_R | {TWO} |\n",
        f"# scheme\nc\t1\t21\tN1_LEFT\t1\t+\t{ONE}\tpw=1\nc\t50\t74\tN1_RIGHT\t1\t-\t{TWO}\tpw=1\n",
        f"c 1 21 N1_LEFT 1 + {ONE}\nc 50 74 N1_RIGHT 1 - {TWO}\n",
        f"name\tpool\tseq\tlength\nN1_LEFT\tpool_1\t{ONE}\t20\nN1_RIGHT\tpool_1\t{TWO}\t24\n",
    ],
    ids=range(12),
)
def test_other_layouts(text):
    assert pairs_of(text) == [("N1", ONE, TWO)]


def test_versions_and_spare_primers():
    def names(*four):
        return pairs_of("".join(map("{},{}\n".format, four, [ONE, TWO, THREE, FOUR])))

    assert names("a_F1", "a_R1", "a_F2", "a_R2") == [("a_1", ONE, TWO), ("a_2", THREE, FOUR)]
    assert names("a_F_in", "a_R_in", "a_F_out", "a_R_out") == [("a_in", ONE, TWO), ("a_out", THREE, FOUR)]
    assert names("V_F_F", "V_F_R", "V_L_F", "V_L_R") == [("V_F", ONE, TWO), ("V_L", THREE, FOUR)]
    assert names("a-5'", "a-3'", "b-5'", "b-3'") == [("a", ONE, TWO), ("b", THREE, FOUR)]
    assert names("515F", "806R", "341F", "785R") == [("515F+806R", ONE, TWO), ("341F+785R", THREE, FOUR)]
    assert names("s_7_LEFT", "s_7_RIGHT", "s_7_LEFT_alt0", "s_7_RIGHT_alt0") == [
        ("s_7", ONE, TWO),
        ("s_7:LEFT+RIGHT_alt0", ONE, FOUR),
        ("s_7:LEFT_alt0+RIGHT", THREE, TWO),
        ("s_7:LEFT_alt0+RIGHT_alt0", THREE, FOUR),
    ]


@pytest.mark.parametrize("names", [("16S_27F", "16S_1492R"), ("ITS1", "ITS4")])
def test_a_pair_of_unlike_names_gets_a_warning(names):
    text = f"{names[0]},{ONE}\n{names[1]},{TWO}\n"
    assert pairs_of(text, warnings := []) == [("+".join(names), ONE, TWO)]
    assert "taken for a pair" in warnings[0]
