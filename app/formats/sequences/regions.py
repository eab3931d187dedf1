"""Regions as samtools reads and prints them, and BED files of them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from genodb._app.formats.lines import read_lines
from genodb._app.formats.sequences._render import wrap
from genodb._app.formats.streams import Input, Readable
from genodb._app.formats.tables.workbooks import is_workbook
from genodb._app.runtime.arrays import Integers
from genodb.errors import InvalidInputError, NotFoundError, TooLargeError
from genodb.models.requests import MOST_REGIONS

LINE_WIDTH = 60
NUMBER = r"\s*\+?(?:[0-9][0-9,]{0,30}(?:\.[0-9]{0,20})?(?:[eE]\+?[0-9]{1,2}|[kKmMgG])?)"
RANGE = re.compile(rf"({NUMBER})?(?:-({NUMBER})?)?")
NAMELESS = re.compile(rf"{NUMBER}-{NUMBER}")
POWERS = {"k": "e3", "m": "e6", "g": "e9"}
MOST_COMPARED = 5000  # names, in the search for the nearest
LARGEST_BED = 256 << 20
_POSITION = re.compile(NUMBER)
# 1.200 and 100,0 are other numbers where the comma is the decimal mark.
_DOUBTFUL = re.compile(
    r"[1-9][0-9]{0,2}\.[0-9]{3}|[0-9,]*,(?:[0-9]{0,2}|[0-9]{4,})(?:[eE].*)?|[0-9]+,[0-9]+[eE].*"
)
_SPACED = re.compile(r"[0-9]+(?:\s[0-9]{3})+")  # one number, and not two
_STRANDS = dict.fromkeys(["1", "+1", "plus", "forward", "f", "'+"], "+") | dict.fromkeys(
    ["-1", "minus", "reverse", "r", "'-", "\u2212", "\u2013"], "-"
)


@dataclass(frozen=True, slots=True)
class Region:
    sequence: int
    start: int  # 0-based and end-exclusive, within the sequence
    end: int
    label: str  # the header that samtools prints
    warning: str | None = None
    start_alone: bool = False  # as in chr1:100, which runs to the end


class SequenceLengths:
    """A genome's sequences by name. Build it once for all of a request's regions."""

    def __init__(self, names: Sequence[str], lengths: Sequence[int] | Integers) -> None:
        self.numbers = dict(zip(names, range(len(names)), strict=True))
        self.lengths = lengths


def check_region_count(count: int) -> None:
    if count > MOST_REGIONS:
        raise TooLargeError(f"there are over {MOST_REGIONS:,} regions; ask for them in parts")


def parse_region(text: str, sequences: SequenceLengths) -> Region:
    """`chr1`, `chr1:100`, `chr1:1,000-2,000` or `{a:b}:1-5`: 1-based and inclusive.

    Where there is only one sequence, `1,000-2,000` will do.
    """
    text = text.strip()
    if len(sequences.numbers) == 1 and text not in sequences.numbers and NAMELESS.fullmatch(text):
        text = f"{next(iter(sequences.numbers))}:{text}"
    name, span = _split_region(text, sequences)
    if name not in sequences.numbers:
        remedy = _suggest(name, sequences)
        if len(sequences.numbers) == 1 and NAMELESS.fullmatch(base := f"{text}-{text}"):
            remedy += f"; for one base, write {base}"
        raise NotFoundError(f"there is no sequence {_shorten(name)}; {remedy}")
    number = sequences.numbers[name]
    length = int(sequences.lengths[number])
    if not span:
        return Region(number, 0, length, text)
    about = f"{name} has {length} bases"
    bounds = RANGE.fullmatch(span)
    if not bounds or span == "-":
        raise InvalidInputError(f"the region {_shorten(text)} is malformed; write {name}:START-END ({about})")
    first = _parse_number(bounds[1]) if bounds[1] else 1
    last = _parse_number(bounds[2]) if bounds[2] else None
    if first == 0 and last is not None:
        raise InvalidInputError(f"the region {text} starts at 0, but positions count from 1 ({about})")
    if last is not None and last < first:
        raise InvalidInputError(f"the region {text} is reversed; put the lower position first ({about})")
    if first > length:
        raise InvalidInputError(f"the region {text} starts past the end: {about}")
    if last is not None and last > length:
        return Region(number, first - 1, length, text, f"the region {text} was clipped: {about}")
    return Region(number, max(first - 1, 0), last or length, text, start_alone="-" not in span)


def _split_region(text: str, sequences: SequenceLengths) -> tuple[str, str]:
    """The name and the range. A name may hold colons, so the genome's names decide, as in htslib."""
    quoted = re.fullmatch(r"\{(.*)\}(?::([^:{}]*))?", text)
    if quoted and quoted[1] in sequences.numbers:
        return quoted[1], quoted[2] or ""
    name, colon, span = text.rpartition(":")
    if text in sequences.numbers:
        if colon and name in sequences.numbers:
            raise InvalidInputError(f"the region {text} is ambiguous; write {{{text}}} or {{{name}}}:{span}")
        return text, ""
    if name in sequences.numbers:
        return name, span
    if quoted:
        return quoted[1], ""
    return (name, span) if colon and RANGE.fullmatch(span) else (text, "")


def _parse_number(text: str) -> int:
    """With htslib's commas, exponents and k, M and G. A fraction that remains is dropped."""
    text = text.strip().replace(",", "").lower()
    digits, _, exponent = (text[:-1] + POWERS.get(text[-1], text[-1])).partition("e")
    whole, _, fraction = digits.partition(".")
    return int(int(whole + fraction) * 10 ** int(exponent or 0) // 10 ** len(fraction))


def _shorten(text: str) -> str:
    return text if text.isprintable() and 0 < len(text) <= 300 else repr(text[:300])


def _suggest(name: str, sequences: SequenceLengths) -> str:
    from difflib import get_close_matches

    bare = name.lower().removeprefix("chr")[:100]
    # Another case, a `chr` or a version apart is the likeliest slip, and cheap to seek among all names.
    alike = [known for known in sequences.numbers if bare in known.lower()]
    nearest = [known for known in alike if known.lower().removeprefix("chr").partition(".")[0] == bare]
    candidates = [known for known in (*alike, *sequences.numbers)[:MOST_COMPARED] if len(known) <= 100]
    nearest += get_close_matches(name[:100], set(candidates), 3, 0.4)
    nearest = list(dict.fromkeys(nearest or sequences.numbers))[:3]
    listed = (f"{_shorten(known)} ({sequences.lengths[sequences.numbers[known]]} bases)" for known in nearest)
    return f"the nearest names are {', '.join(listed)}"


class Interval(NamedTuple):
    """A row of BED."""

    line: int
    sequence: str
    start: int
    end: int
    strand: str  # + or -, or else whatever the row has in its place

    @property
    def region(self) -> str:
        """For `parse_region`."""
        name = f"{{{self.sequence}}}" if ":" in self.sequence else self.sequence
        return f"{name}:{self.start + 1}-{self.end}"


def read_bed(raw: Readable) -> Iterator[Interval]:
    """Lazily, unless it is a workbook. Of the columns after the third, only the strand counts."""
    count = 0
    for number, fields in _bed_rows(Input(raw, LARGEST_BED)):
        if fields[0].startswith("#") or (
            fields[0].split(" ")[0] in ("track", "browser") and not _is_row(fields)
        ):
            continue
        if not count and len(fields) > 2 and re.search("(?i)start|begin|from", fields[1]):
            continue
        if (count := count + 1) > MOST_REGIONS:
            raise TooLargeError(f"the BED file has over {MOST_REGIONS:,} rows; split it")
        yield bed_interval(number, fields)
    if not count:
        raise InvalidInputError("the BED file is empty; check the step that made it")


def bed_interval(line: int, fields: list[str]) -> Interval:
    if not _is_row(fields):
        raise InvalidInputError(
            f"line {line} of the BED file is {' '.join(fields)[:60]!r}; it needs a sequence, a start "
            "and an end, with tabs between them, or a `#` before it"
        )
    for field in fields[1:3]:
        if not field.isdecimal() and _DOUBTFUL.fullmatch(field):
            raise InvalidInputError(
                f"line {line} of the BED file has the position {field}, which can be read two ways; "
                "write it with digits alone"
            )
    name, start, end = fields[0], _parse_number(fields[1]), _parse_number(fields[2])
    if start >= end:
        raise InvalidInputError(
            f"line {line} of the BED file, {name[:80]} {start} {end}, is "
            f"{'empty' if start == end else 'reversed'}; its end must be above its start"
        )
    rest = [field for field in fields[3:6] if field]
    if len(fields) > 5 and fields[5]:
        return Interval(line, name, start, end, _STRANDS.get(fields[5].lower(), fields[5]))
    return Interval(line, name, start, end, rest[-1] if rest[-1:] in (["+"], ["-"]) else ".")


def _is_row(fields: list[str]) -> bool:
    return len(fields) > 2 and bool(fields[0]) and all(map(_POSITION.fullmatch, fields[1:3]))


def _bed_rows(source: Input) -> Iterator[tuple[int, list[str]]]:
    if is_workbook(source.peek(8)):
        from genodb._app.formats.tables.sheets import read_table

        yield from read_table(source, lambda grid: grid.rows, [])
        return
    for number, line in read_lines(source):
        words = line.split()
        fields = [field.strip().strip('"') for field in line.split("\t")] if "\t" in line else words
        if not _is_row(fields) and not any(map(_SPACED.fullmatch, fields[1:3])):
            fields = [word.strip('"') for word in words]
        if not _is_row(fields) and "\t" not in line and (mark := re.search("[,;]", line)):
            cells = next(csv.reader([line[:10_000]], delimiter=mark[0], skipinitialspace=True))
            fields = [cell.strip() for cell in cells]
        if any(fields) and not line.startswith("sep="):
            yield number, fields


def format_region(region: Region, letters: Iterable[bytes], reverse: bool = False) -> Iterator[bytes]:
    """What `samtools faidx -n 60` prints. With `reverse`, the letters are already the reverse complement."""
    # One piece is held back, so that a short region is written all at once.
    held = f">{region.label}{'/rc' if reverse else ''}\n".encode()
    count = 0
    for piece in letters:
        lines = wrap(piece, LINE_WIDTH, count % LINE_WIDTH)
        if count:
            yield held
            held = b""
        held += lines
        count += len(piece)
    yield held + b"\n" if count % LINE_WIDTH else held
