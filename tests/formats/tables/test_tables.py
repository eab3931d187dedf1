import json
import random

import numpy as np
import pytest

from genodb._app.formats.tables.writing import (
    STRANDS,
    json_array,
    json_lines,
    json_object,
    tsv_header,
    tsv_rows,
)
from genodb._app.runtime._strings import Strings
from genodb.errors import DamagedError

TEXTS = ["", "chr1", 'say "a\\b"', "Côte d'Ivoire|1", "tab\there\r\n", "\0\x1b\x7f", "🧬" * 40, "\x01" * 50]


def integers(values):
    return np.array(values, np.int64)


@pytest.mark.parametrize("rows", [0, 1, 2, 500])
def test_json_is_what_the_standard_library_reads(rows):
    chance = random.Random(rows)
    which = [chance.randrange(len(TEXTS)) // chance.choice([1, 4]) for _ in range(rows)]
    numbers = [chance.randrange(-(2**63), 2**63) >> chance.randrange(64) for _ in range(rows)]
    names = Strings.of(TEXTS)
    columns = {
        'a"': 'con"stant',
        "b": (names, integers(which)),
        "c": integers(numbers),
        "d": names.take(which),
        "e": 7,
    }
    expected = [
        {'a"': 'con"stant', "b": TEXTS[index], "c": number, "d": TEXTS[index], "e": 7}
        for index, number in zip(which, numbers, strict=True)
    ]
    assert json.loads(json_array(columns)) == expected
    assert [json.loads(line) for line in json_lines(columns).splitlines()] == expected
    pairs = json.loads(json_object(columns["b"], columns["c"]), object_pairs_hook=list)
    assert pairs == [(row["b"], row["c"]) for row in expected]


def test_numbers_of_each_length():
    edges = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
    numbers = [*edges, 2**63 - 1, -(2**63), *range(20_000), *range(0, 10**8, 9973)]
    assert tsv_rows([integers(numbers)]).decode().split("\n") == [*map(str, numbers), ""]


def test_tsv_keeps_names_as_they_are_but_a_cell_stays_a_cell():
    columns = ["q\t1", Strings.of(TEXTS[2:5]), integers(range(6))[::2], 0, (STRANDS, integers([0, 1, 1]))]
    assert tsv_header(["a", "b"]) == b"a\tb\n"
    assert tsv_rows(columns).decode().split("\n") == [
        'q\\t1\tsay "a\\b"\t0\t0\t+',
        "q\\t1\tCôte d'Ivoire|1\t2\t0\t-",
        "q\\t1\ttab\\there\\r\\n\t4\t0\t-",
        "",
    ]


@pytest.mark.parametrize(
    ("columns", "error"),
    [
        ([integers([1]), integers([1, 2])], ValueError),
        ([(STRANDS, integers([2]))], IndexError),
        ([(STRANDS, integers([-1]))], IndexError),
        ([np.zeros(2, np.int32)], ValueError),
        (["constant"], ValueError),
    ],
)
def test_misfit_columns_raise(columns, error):
    with pytest.raises(error):
        tsv_rows(columns)


def test_strings_behave_as_a_list():
    strings = Strings.of(TEXTS)
    assert (len(strings), strings.tolist(), strings[-1]) == (len(TEXTS), TEXTS, TEXTS[-1])
    assert strings.take([3, 0, 3]).tolist() == [TEXTS[3], "", TEXTS[3]]
    middle = Strings(strings.data, strings.offsets[2:5])
    assert Strings.concatenate([middle, Strings.of([]), strings]).tolist() == TEXTS[2:4] + TEXTS
    assert Strings.concatenate([]).tolist() == strings.take([]).tolist() == []
    with pytest.raises(IndexError):
        strings.take([len(TEXTS)])


@pytest.mark.parametrize("offsets", [[], [-1, 2], [0, 5], [0, 3, 2]])
def test_strings_check_their_offsets(offsets):
    with pytest.raises(DamagedError):
        Strings(np.zeros(4, np.uint8), integers(offsets))
