"""The sequences of GenBank, EMBL and GFF3 files, as FASTA.

Features are skipped unparsed, and a sequence passes a piece at a time, so a chromosome takes no memory.
"""

import re
from collections.abc import Iterator
from string import ascii_letters, ascii_lowercase, ascii_uppercase
from typing import NamedTuple

from genodb._app.formats.streams import Readable, read_fully
from genodb.errors import InvalidInputError, TooLargeError

READ_SIZE = 1 << 18
LONGEST_LINE = 64 << 20
HEAD_SIZE = 1 << 16  # of a record, in which its name is sought
WIDTH = 60
_UPPER = bytes.maketrans(ascii_lowercase.encode(), ascii_uppercase.encode())
_SPACING = b"0123456789 \t\r\n\xc2\xa0"  # with a no-break space, as a web page gives
_LETTERS = ascii_letters.encode() + b"-*."
_NO_NAMES = (b"", b".", b"unknown", b"<unknown", b"XXX")


class NoSequenceError(InvalidInputError):
    """The file has annotations alone."""


class Lines:
    """Text in pieces of whole lines. `line` is the number of the next."""

    def __init__(self, source: Readable) -> None:
        self._source, self._text, self._at, self._rest = source, b"\n", 0, b""
        self.line = 1

    def until(self, pattern: bytes) -> Iterator[bytes]:
        """All before the next line that starts with `pattern`, or before the end."""
        search = re.compile(b"\n(?:%s)" % pattern).search
        while self._at + 1 < len(self._text) or self._fill():
            found = search(self._text, self._at)
            end = found.start() if found else len(self._text) - 1
            piece, self._at = self._text[self._at + 1 : end + 1], end
            yield piece
            self.line += piece.count(b"\n")
            if found:
                return

    def take(self) -> bytes:
        """The line at which `until` stopped; nothing at the end."""
        start, self._at = self._at + 1, max(self._at, self._text.find(b"\n", self._at + 1))
        self.line += start <= self._at
        return self._text[start : self._at + 1]

    def _fill(self) -> bool:
        text = self._rest
        while more := read_fully(self._source, READ_SIZE + len(text)):
            text += more
            if end := max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1:
                text, self._rest = text[:end], text[end:]
                break
            if len(text) > LONGEST_LINE:
                raise TooLargeError(f"line {self.line} is over 64 MiB long; convert the file to FASTA")
        else:
            text, self._rest = text and text + b"\n", b""
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._text, self._at = b"\n" + text, 0
        return bool(text)


class _Head(NamedTuple):
    name: bytes
    description: bytes
    length: int | None
    is_protein: bool


def wrapped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Letters as lines of FASTA."""
    import numpy as np

    rest = b""
    for piece in pieces:
        letters = rest + piece
        count = len(letters) // WIDTH
        lines = np.full((count, WIDTH + 1), ord("\n"), np.uint8)
        lines[:, :WIDTH] = np.frombuffer(letters, np.uint8, count * WIDTH).reshape(count, WIDTH)
        rest = letters[count * WIDTH :]
        yield lines.tobytes()
    if rest:
        yield rest + b"\n"


def flat_file_as_fasta(source: Readable, kind: str) -> Iterator[bytes]:
    """Of GenBank or EMBL. A record is named by its accession and version, or else by its first line."""
    start, sequence, read_head = (
        (rb"LOCUS\s", rb"ORIGIN", _genbank_head) if kind == "GenBank" else (rb"ID   ", rb"SQ\s", _embl_head)
    )
    start = rb"(?:\xef\xbb\xbf)?" + start
    lines, is_first = Lines(source), True
    while True:
        for piece in lines.until(start):
            if not is_first and (stray := re.search(rb"[^\s\x1a/]", piece)):
                number = lines.line + piece.count(b"\n", 0, stray.start())
                raise InvalidInputError(f"line {number} is in no {kind} record; remove it, or mend the file")
        first, text, is_first = lines.line, lines.take(), False
        if not text:
            return
        for piece in lines.until(b"|".join((sequence, start, b"//"))):
            text += piece[: max(0, HEAD_SIZE - len(text))]
        head, stop = read_head(text.removeprefix(b"\xef\xbb\xbf")), lines.take()
        record = f"the {kind} record at line {first}"
        if head.is_protein:
            raise InvalidInputError(f"{record} is protein, not DNA or RNA; add the nucleotide file")
        if stop.startswith(b"//"):
            raise _no_sequence(record)
        if not re.match(sequence, stop):
            raise _cut_off(record)
        yield b">" + b" ".join([head.name, *head.description.split()]).removesuffix(b".").rstrip() + b"\n"
        yield from wrapped(_letters(lines, start, record, head.length))


def _letters(lines: Lines, start: bytes, record: str, expected: int | None) -> Iterator[bytes]:
    length = 0
    for piece in lines.until(start + b"|//"):
        letters = piece.translate(_UPPER, _SPACING)
        if stray := letters.translate(None, _LETTERS)[:1]:
            at = piece.index(stray)
            number, sign = (
                lines.line + piece.count(b"\n", 0, at),
                piece[at : at + 4].decode(errors="replace")[0],
            )
            raise InvalidInputError(
                f"line {number} has {sign!r} in a sequence; mend it, or download it again"
            )
        length += len(letters)
        yield letters
    if not lines.take().startswith(b"//"):
        raise _cut_off(record)
    if expected != 0 and not length:
        raise _no_sequence(record)
    if expected is not None and length != expected:
        raise InvalidInputError(
            f"{record} says that it has {expected:,} bases, but has {length:,}; "
            "correct that line, or download it again"
        )


def _cut_off(record: str) -> InvalidInputError:
    return InvalidInputError(f"{record} is cut off: it lacks its closing //; copy or download it again")


def _no_sequence(record: str) -> InvalidInputError:
    return NoSequenceError(f"{record} has no sequence; download it as FASTA, or as GenBank (full)")


def _field(pattern: bytes, text: bytes) -> bytes:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1] if found else b""


def _genbank_head(text: bytes) -> _Head:
    first = text.partition(b"\n")[0]
    name = _field(rb"^LOCUS\s+(\S+)", first)
    length = _field(rb"^LOCUS\s+(?:\S+\s+)+?(\d{1,18}) +bp\b", first[:1000])
    if not length and re.match(rb"LOCUS\s+\S+\d bp\b", first):  # Prokka runs a long name into the length.
        length = _field(rb"^ +source +1\.\.(\d{1,18})$", text)
        name, length = (name.removesuffix(length) or name, length) if name.endswith(length) else (name, b"")
    names = _field(rb"^VERSION +(\S+)", text), _field(rb"^ACCESSION +(\S+)", text)
    # Some tools fill these fields with a placeholder, or with a bare version.
    name = next((one for one in names if one not in _NO_NAMES and _is_accession(one, name)), name)
    description = _field(rb"^DEFINITION(.*(?:\n {5}.*)*)", text)
    return _Head(name, description, int(length) if length else None, bool(re.search(rb"\d aa\b", first)))


def _is_accession(word: bytes, locus: bytes) -> bool:
    return (
        word.startswith(locus) or re.fullmatch(rb"(?:[A-Z]{2}_)?[A-Z]{0,6}\d{5,}(?:\.\d+)?", word) is not None
    )


def _embl_head(text: bytes) -> _Head:
    first = text.partition(b"\n")[0]
    name = _field(rb"^ID +([^\s;]+)", first)
    if name in _NO_NAMES:  # as in a submission
        name = _field(rb"^AC \* _?([^\s;]+)", text) or _field(rb"^AC +([^\s;]+)", text) or name
    if version := _field(rb"; SV (\d+);", first):
        name += b"." + version
    length = _field(rb"\b(\d{1,18}) BP\.", first)
    description = b" ".join(re.findall(rb"(?m)^DE   (.*)", text))
    return _Head(name, description, int(length) if length else None, bool(re.search(rb"\d AA\.", first)))


def gff_as_fasta(source: Readable) -> tuple[int, Iterator[bytes]]:
    """The number of the line at which its FASTA starts, and that FASTA, with line feeds."""
    lines = Lines(source)
    for _ in lines.until(b">"):
        pass
    number, header = lines.line, lines.take()
    if not header:
        raise NoSequenceError("this is GFF with no sequence in it; add the FASTA that it annotates")

    def pieces() -> Iterator[bytes]:
        yield header
        yield from lines.until(rb"(?!)")

    return number, pieces()
