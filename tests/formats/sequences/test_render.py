import random

import pytest

from genodb._app.formats.sequences._render import render, render_letters, wrap
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Bytes, Longs
from genodb.errors import DamagedError
from tests.formats.fasta_samples import random_fasta, random_letters, read_frames


def test_any_range_of_letters_whatever_lies_under_masks():
    chance = random.Random(0)
    letters = random_letters(chance, 30_000) + b"n" * 20_000 + b"u" * 20_000 + random_letters(chance, 9000)
    (frame,) = read_frames(b">a\n" + letters)
    known = letters.upper().replace(b"U", b"T")
    codes = bytes(b"ACGT".index(letter) if letter in b"ACGT" else chance.randrange(4) for letter in known)
    assert render(frame.layout, Bases(codes)) == b">a\n" + letters
    for _ in range(300):
        start = chance.randint(0, len(letters))
        end = min(start + chance.choice([0, 1, 33, 8192, 20_000]), len(letters))
        assert render_letters(frame.layout, Bases(codes[start:end]), start, end) == letters[start:end]


@pytest.mark.parametrize("vectors", [True, False])
def test_long_frames(vectors):
    for seed in range(40):
        text = random_fasta(seed, 40_000)
        (frame,) = read_frames(text)
        assert render(frame.layout, frame.bases, vectors) == text


def test_a_damaged_layout_raises_or_renders_within_its_size():
    refused = 0
    for seed in range(2000):
        chance = random.Random(seed)
        (frame,) = read_frames(random_fasta(seed % 50, 200))
        layout = frame.layout
        part = chance.choice(["marks", "lines", "lines", "lower", "uracil", "masks", "headers", "filler"])
        if part in ("headers", "filler"):
            setattr(layout, part, Bytes(bytes(getattr(layout, part))[: chance.randrange(9)]))
        else:
            numbers = getattr(layout, part).array().tolist() or [0]
            index = chance.randrange(len(numbers))
            wrong = chance.choice([0, -1, -2, 1 << 28, 1 << 62, -(1 << 63), numbers[index] + 1])
            numbers[index : index + 1] = chance.choice([[wrong], [wrong], []])
            setattr(layout, part, Longs(numbers))
        try:
            assert len(render(layout, frame.bases)) >= layout.length + len(layout.headers)
            assert len(render_letters(layout, frame.bases, 0, layout.length)) == layout.length
        except DamagedError:
            refused += 1
    assert refused > 1400


@pytest.mark.parametrize("lines", [[0, 1 << 28, 0], [0, 1 << 28, 2], [1 << 32, 1 << 32, 2], [0, 0, 2]])
def test_runs_of_impossible_sizes(lines):
    (frame,) = read_frames(b">a\n")
    frame.layout.lines = Longs([-1, 1, 1, *lines])
    frame.layout.filler = Bytes(b"\n" * (1 + lines[2]))
    with pytest.raises(DamagedError):
        render(frame.layout, frame.bases)


@pytest.mark.parametrize(("start", "end"), [(-1, 3), (1, 5), (0, 3), (4, 0)])
def test_bases_must_fit_their_range(start, end):
    (frame,) = read_frames(b">a\nACGT")
    with pytest.raises(DamagedError):
        render_letters(frame.layout, frame.bases, start, end)


def test_wrap():
    assert wrap(b"ACGTACG", 3) == b"ACG\nTAC\nG"
    assert wrap(b"ACGTACG", 3, 2) == b"A\nCGT\nACG\n"
    assert wrap(b"", 3, 2) == b""
    with pytest.raises(ValueError):
        wrap(b"A", 3, 3)
