"""Random FASTA text, and a slow, plain reading of it."""

import random
import re

from genodb._app.formats.sequences._render import render, render_letters
from genodb._app.formats.sequences.fasta import FastaReader

BLANK = rb"(?:[ \t\v\f\x1a]|\xc2?\xa0|\xef\xbb\xbf)"


class Trickle:
    """Gives its content in short reads of random sizes."""

    def __init__(self, content, most=1 << 30, seed=0):
        self.content, self.offset, self.most, self.random = content, 0, most, random.Random(seed)

    def read(self, size):
        piece = self.content[self.offset : self.offset + min(size, self.random.randint(1, self.most))]
        self.offset += len(piece)
        return piece


def random_letters(chance, size):
    letters = b""
    while len(letters) < size:
        alphabet = chance.choice([b"ACGT"] * 4 + [b"acgt", b"ACGU", b"N", b"n", b"-", b"ACGTacgtUuNnRYkX-*."])
        letters += bytes(chance.choices(alphabet, k=chance.choice([1, 2, 7, 31, 32, 33, 100, 400])))
    return letters[:size]


def random_fasta(seed, longest=700):
    chance = random.Random(seed)
    endings = chance.choice([[b"\n"], [b"\n"], [b"\r\n"], [b"\r"], [b"\n", b"\r\n", b"\r"]])
    oddness = chance.choice([0, 0.05, 0.5])
    oddities = [b"\n", b" ", b"\t ", b"\n;note > ACGT\n", b" ;x\r", b"\r\n\r\n", b"\xc2\xa0", b"\n\x1a"]
    text = chance.choice([b"", b"", b"\xef\xbb\xbf", b"A title > here\n\n", b";old\r", b"\n\n"])
    for _ in range(chance.randint(1, 5)):
        text += chance.choice([b"", b"", b"", b" ", b"\xef\xbb\xbf"]) + b">"
        text += chance.choice([b"", b"one", b"chr1 a;b >c", b" x\t", b"C\xf4te", b"ACGT" * 30])
        text += chance.choice(endings)
        letters = random_letters(chance, chance.choice([0, 1, 60, chance.randint(0, longest)]))
        width = chance.choice([1, 10, 31, 32, 33, 60, 64, 65, 80, 96, 97, 1 << 30])
        while letters:
            size = chance.randint(1, 90) if chance.random() < oddness else width
            text += letters[:size] + (chance.choice(oddities) if chance.random() < oddness else b"")
            text += chance.choice(endings)
            letters = letters[size:]
    return text.rstrip(b"\r\n") if chance.random() < 0.3 else text


def naive_records(text):
    """[header, letters] for each record."""
    records = []
    for line in text.splitlines():
        if header := re.fullmatch(BLANK + rb"*>(.*)", line):
            records.append([header[1], b""])
        elif records:
            records[-1][1] += re.sub(BLANK, b"", line.split(b";")[0])
    return records


def read_frames(source, frame_size=1 << 21, threads=1):
    source = Trickle(source) if isinstance(source, bytes) else source
    return list(FastaReader(source, frame_size).map(lambda frame: frame, threads))


def text_of(frames):
    return b"".join(render(frame.layout, frame.bases) for frame in frames)


def records_of(frames):
    headers, marks, letters = b"", [], b""
    for frame in frames:
        headers += bytes(frame.layout.headers)
        marks += (frame.layout.marks.array() + len(letters)).tolist()
        letters += render_letters(frame.layout, frame.bases, 0, frame.layout.length)
    bounds = zip(headers.split(b"\n")[:-1], marks, [*marks[1:], len(letters)], strict=True)
    return [[header, letters[start:end]] for header, start, end in bounds]
