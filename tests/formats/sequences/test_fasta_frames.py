import itertools
import random
import re

import pytest
import xxhash

from genodb._app.formats.sequences._parse import Parser
from genodb._app.formats.sequences._render import render
from genodb._app.formats.sequences.fasta import FastaReader
from genodb.errors import InvalidInputError
from tests.formats.fasta_samples import Trickle, naive_records, random_fasta, read_frames, records_of, text_of


def lists_of(layout):
    numbers = (layout.marks, layout.lines, layout.lower, layout.uracil, layout.masks)
    return [*(longs.array().tolist() for longs in numbers), bytes(layout.headers), bytes(layout.filler)]


def test_the_worked_example():
    (frame,) = read_frames(b">one\nACgt\nNNNA\nC\n>two\n")
    lines = [-1, 1, 1, 4, 2, 1, 1, 1, 1, -1, 1, 1]
    assert lists_of(frame.layout) == [[0, 9], lines, [2, 4], [], [4, 7, ord("N")], b"one\ntwo\n", b"\n" * 4]
    assert frame.bases.codes(0, 9).tolist() == [0, 1, 2, 3, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("frame_size", [1, 2, 7, 50, 300, 1 << 21])
def test_any_layout_round_trips_and_reads_as_a_naive_parser_does(frame_size):
    for seed in range(40 if frame_size < 7 else 300):
        text = random_fasta(seed)
        reader = FastaReader(Trickle(text, 9, seed), frame_size)
        frames = list(reader.map(lambda frame: frame, 2 if seed % 20 == 0 else 1))
        assert text_of(frames) == text, seed
        assert records_of(frames) == naive_records(text), seed
        assert (reader.size, reader.checksum) == (len(text), xxhash.xxh3_128_hexdigest(text))
        sizes = [frame.size for frame in frames]
        assert sizes == [len(render(frame.layout, frame.bases)) for frame in frames]
        assert sizes == [frame.size for frame in read_frames(text, frame_size)], seed


def naive_flips(letters, turns_on, turns_off):
    flips = []
    for position, letter in enumerate(letters):
        if letter in (turns_off if len(flips) % 2 else turns_on):
            flips.append(position)
    return flips


@pytest.mark.parametrize("vectors", [True, False])
def test_the_parse_is_canonical(vectors):
    for seed in range(300):
        text = b">" + random_fasta(seed, 2000).replace(b"A title > here", b"").split(b">", 1)[1]
        layout, bases = Parser(text, len(text), 0, True, vectors).parse()
        assert render(layout, bases, vectors) == text
        records = [letters for _, letters in naive_records(text)]
        letters = b"".join(records)
        marks, lines, lower, uracil, masks, _, filler = lists_of(layout)
        assert lower == naive_flips(letters, range(97, 123), range(65, 91))
        assert uracil == naive_flips(letters, b"Uu", b"Tt")
        assert masks == [
            number
            for mark, record in zip(marks, records, strict=True)
            for run in re.finditer(rb"([^ACGTU])\1*", record.upper())
            for number in (mark + run.start(), mark + run.end(), run[0][0])
        ]
        codes = [max(b"ACGT".find(letter), 0) for letter in letters.upper().replace(b"U", b"T")]
        assert bases.packed().tolist() == type(bases)(bytes(codes)).packed().tolist()
        ends = itertools.accumulate(lines[2::3], initial=0)
        runs = zip(lines[::3], (filler[start:end] for start, end in itertools.pairwise(ends)), strict=True)
        assert all(one != other or one[0] == -1 for one, other in itertools.pairwise(runs))


@pytest.mark.parametrize("vectors", [True, False])
def test_the_fast_scan_takes_no_byte_for_a_base_by_mistake(vectors):
    for byte, before in itertools.product(range(256), (b"ACGT", b"acgu", b"NNNN")):
        text = b">a\n" + before * 20 + bytes([byte]) + before * 20
        parser = Parser(text, len(text), 0, True, vectors)
        frame = parser.parse()
        if re.fullmatch(rb"[A-Za-z*.;\s\x1a\xa0-]", bytes([byte])):
            assert render(*frame) == text
        else:
            assert parser.fault and parser.offset == 83


def test_frames_of_a_regular_file_end_with_a_line_and_hold_one_run():
    frames = read_frames(b">a\n" + (b"ACGTNNacgt" * 6 + b"\r\n") * 1000, 5000)
    assert all(frame.layout.lines.array().tolist() == [60, 80, 2] for frame in frames[1:-1])
    assert len(frames) == 13


def test_an_unwrapped_sequence_is_cut_in_mid_line():
    frames = read_frames(b">a\n" + b"ACGT" * 10_000 + b"\n", 4096)
    assert [frame.size for frame in frames[:-1]] == [4096] * 9


def test_a_line_of_over_four_billion_bases():
    class Endless:
        left = (1 << 32) + 5
        block = b"ACGT" * (1 << 19)

        def read(self, size):
            piece = self.block[: min(size, self.left)]
            self.left -= len(piece)
            return piece

    class Source:
        head, rest = Trickle(b">a\n"), Endless()

        def read(self, size):
            return self.head.read(size) or self.rest.read(size)

    assert sum(FastaReader(Source()).map(lambda frame: frame.layout.length)) == (1 << 32) + 5


@pytest.mark.parametrize("unit", [b">\n", b"Aa", b"Ry", b"TU", b"A\nCC\n", b"\n"])
def test_very_irregular_text_gives_small_layouts(unit):
    text = b">a\n" + unit * ((1 << 21) // len(unit))
    frames = read_frames(text)
    assert text_of(frames) == text
    for frame in frames:
        layout = frame.layout
        assert sum(map(len, (layout.lines, layout.lower, layout.uracil, layout.masks))) < 1 << 20


def test_damaged_text_is_refused_or_round_trips():
    outcomes = set()
    for seed in range(600):
        chance = random.Random(seed)
        text = bytearray(random_fasta(seed, 200))
        text[chance.randrange(len(text))] = chance.choice([*b">;\r\n\0\xc2\xef", chance.randrange(256)])
        results = []
        for frame_size in (chance.randint(3, 60), 1 << 20):
            try:
                frames = read_frames(bytes(text), frame_size)
            except InvalidInputError as error:
                results.append(re.findall(r"line \d+", str(error)))
            else:
                assert text_of(frames) == text
                results.append(records_of(frames))
                assert results[-1] == naive_records(bytes(text)), seed
        assert results[0] == results[1], seed
        outcomes.add(bool(results[0]) and isinstance(results[0][0], str))
    assert outcomes == {True, False}
