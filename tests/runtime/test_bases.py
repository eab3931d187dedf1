import random

import pytest

from genodb._app.runtime._bases import Bases
from genodb.errors import DamagedError


def naive_words(codes):
    whole = sum(code << 2 * index for index, code in enumerate(codes))
    return [whole >> 64 * index & (2**64 - 1) for index in range(len(codes) // 32 + 2)]


def test_extending_at_any_alignment():
    chance = random.Random(0)
    codes = chance.choices(range(4), k=600)
    source = Bases.view(Bases(bytes(codes)).packed(), len(codes))
    for _ in range(300):
        bases, expected = Bases(), []
        for _ in range(4):
            start = chance.randint(0, 600)
            end = min(600, start + chance.choice([0, 1, 31, 32, 33, 64, 128, chance.randrange(600)]))
            bases.extend(source, start, end)
            expected += codes[start:end]
            assert bases.packed().tolist() == naive_words(expected)
        assert bases.codes(0, len(bases)).tolist() == expected


@pytest.mark.parametrize(("start", "end"), [(-1, 1), (2, 1), (0, 4)])
def test_a_range_outside_the_bases_is_damage(start, end):
    with pytest.raises(DamagedError):
        Bases().extend(Bases(b"\0\1\2"), start, end)


def test_a_view_needs_its_padding_and_cannot_change():
    bases = Bases(bytes(40))
    with pytest.raises(DamagedError):
        Bases.view(bases.packed()[:-1], 40)
    with pytest.raises(ValueError):
        Bases.view(bases.packed(), 40).extend(bases, 0, 1)
