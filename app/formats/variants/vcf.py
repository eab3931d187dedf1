"""Reads VCF and BCF from any stream, as batches of records. One thread decompresses while another parses."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing

from genodb._app.formats.recognise import UTF8_MARK
from genodb._app.formats.streams import Input, read_fully
from genodb._app.formats.variants._batch import SLOT_LIMIT, Batch
from genodb._app.formats.variants._lines import read_lines
from genodb._app.formats.variants._records import read_records, whole_records
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.parallel import ahead, thread_count
from genodb.errors import InvalidInputError, TooLargeError

BATCH_BYTES = 4 << 20
LONGEST_RECORD = 256 << 20  # also of the header
_COLUMNS = re.compile(rb"^#CHROM[^\n]*\n", re.MULTILINE)
_DECLARATION = re.compile(rb"^##(contig|FILTER|INFO|FORMAT)=<(.*)", re.MULTILINE)
_CONTIG = re.compile(rb"^##contig=<(.*)", re.MULTILINE)
_ATTRIBUTE = re.compile(rb'([^=]*)=? *("(?:[^"\\]|\\.)*"|[^,>]*)[ ,]*')
_CUT_OFF = "the file is cut off; copy or download it again"


class VcfReader:
    """A batch's sequences are numbers in `sequences`, which grows as text is read."""

    def __init__(
        self, source: Input, batch_bytes: int = BATCH_BYTES, *, pass_only: bool = False, masks: bool = False
    ) -> None:
        """`pass_only` leaves out the calls that failed a filter. `masks` makes a call of what has none."""
        self.pass_only, self.masks = pass_only, masks
        self._source, self._batch_bytes = source, batch_bytes
        self._binary = source.peek(3) == b"BCF"
        self._rest = b""
        self._done = 0  # lines of VCF, or records of BCF
        self._header = self._read_binary_header() if self._binary else self._read_text_header()
        columns = _COLUMNS.search(self._header)
        if not columns:
            raise InvalidInputError("the header has no #CHROM line")
        self.samples = _sample_names(columns[0])
        self.is_from_ivar = b"##FORMAT=<ID=ALT_FREQ," in self._header
        self.sequences: list[str] = []

    def declared(self) -> dict[str, int | None]:
        """The sequences that the header lists, with their lengths."""
        found = [dict(_ATTRIBUTE.findall(text)) for text in _CONTIG.findall(self._header)]
        return {
            one[b"ID"].strip().decode(errors="replace"): int(length) if length.isdigit() else None
            for one in found
            if b"ID" in one and len(length := one.get(b"length", b"")) < 19
        }

    def batches(self) -> Generator[Batch]:
        pieces = self._binary_pieces() if self._binary else self._text_pieces()
        with closing(ahead(pieces, thread_count(), 1)) as coming:
            for batch in (self._parse_binary if self._binary else self._parse_text)(coming):
                if batch.ploidy > SLOT_LIMIT:
                    raise TooLargeError(
                        f"a genotype has {batch.ploidy} alleles; a sample may have {SLOT_LIMIT} haplotypes"
                    )
                if len(batch.starts):
                    yield batch

    def _read_text_header(self) -> bytes:
        text = b""
        while not (columns := _COLUMNS.search(text)):
            longer = read_fully(self._source, 2 * len(text) + (1 << 16), text)
            if len(longer) == len(text) and not text.endswith(b"\n"):
                longer += b"\n"
            if len(longer) == len(text) or len(longer) > LONGEST_RECORD:
                if b"\r#CHROM" in longer:
                    raise InvalidInputError("its lines end in CR alone; mend it with `tr '\\r' '\\n'`")
                raise InvalidInputError("the header has no #CHROM line; the file may be cut off")
            text = longer.removeprefix(UTF8_MARK)
        header, self._rest = text[: columns.end()], text[columns.end() :]
        self._done = header.count(b"\n")
        return header

    def _read_binary_header(self) -> bytes:
        start = self._take(9)
        return start + self._take(int.from_bytes(start[5:], "little"))

    def _take(self, size: int, start: bytes = b"", more: int = 0) -> bytes:
        """`start`, continued to `size` bytes, and then `more` if there are any."""
        if size > LONGEST_RECORD:
            raise TooLargeError("a record or the header is over 256 MiB; the file may be damaged")
        content = read_fully(self._source, size + more, start)
        if len(content) < size:
            raise InvalidInputError(_CUT_OFF)
        return content

    def _binary_pieces(self) -> Iterator[tuple[bytes, int]]:
        """Bytes, and how many of them are whole records."""
        rest, needed = b"", 8
        while rest or self._source.peek(1):
            content = self._take(needed, rest, self._batch_bytes)
            whole, needed = whole_records(content)
            rest = content[whole:]
            yield content, whole

    def _text_pieces(self) -> Iterator[tuple[bytes, int]]:
        """Bytes, and how many of them are whole lines."""
        rest, ended = self._rest, False
        while not ended:
            wanted = 2 * len(rest) + self._batch_bytes
            text = read_fully(self._source, wanted, rest)
            ended = len(text) < wanted
            whole = len(text) if ended else text.rfind(b"\n") + 1
            rest = text[whole:]
            if len(rest) > LONGEST_RECORD:
                raise TooLargeError("a line is over 256 MiB; the file may be damaged")
            yield text, whole

    def _parse_text(self, pieces: Iterator[tuple[bytes, int]]) -> Iterator[Batch]:
        numbers: dict[str, int] = {}
        for text, size in pieces:
            batch = Batch(len(self.samples), self.pass_only, self.masks)
            count, fault = read_lines(batch, text, size, numbers)
            self._done += count
            if fault:
                line, in_genotype = fault
                part = "genotype" if in_genotype else "CHROM, POS, REF or ALT"
                raise self._explain(line, self._done + 1, f"a malformed {part}")
            self.sequences = list(numbers)
            yield batch

    def _explain(self, line: bytes, number: int, fault: str) -> InvalidInputError:
        if line.startswith(b"#"):
            return InvalidInputError(f"line {number} is a header among records; add joined files one by one")
        columns = len(self.samples) + 9 if self.samples else 8
        if (count := line.count(b"\t") + 1) != columns:
            return InvalidInputError(
                f"line {number} has {count} columns, but the header has {columns}; "
                "columns need tabs between them, and the file may be cut off"
            )
        if b'\t"' in line or re.search(rb"\t\d+-[A-Z][a-z]{2}\b", line):
            return InvalidInputError(
                f"line {number} has quotes or a date, as a spreadsheet saves them; add the caller's own file"
            )
        return InvalidInputError(f"line {number} has {fault}; mend or remove it")

    def _parse_binary(self, pieces: Iterator[tuple[bytes, int]]) -> Iterator[Batch]:
        sequences, keys = _dictionaries(self._header)
        self.sequences = [
            name.decode(errors="replace") for name in sorted(sequences, key=sequences.__getitem__)
        ]
        numbers = sorted(sequences.values())
        sound = self._header.startswith(b"BCF\2\2") and len(set(numbers)) == len(numbers)
        declared = Longs(numbers if sound else [])
        for content, _ in pieces:
            batch = Batch(len(self.samples), self.pass_only, self.masks)
            count, fault = read_records(batch, content, declared, keys)
            self._done += count
            if fault:
                raise InvalidInputError(
                    f"record {self._done + 1} or the header is malformed; `bcftools view` says how"
                )
            yield batch


def _dictionaries(header: bytes) -> tuple[dict[bytes, int], dict[bytes, int]]:
    """The numbers by which BCF names sequences, and keys: each is its IDX, or else the next that is free."""
    found: tuple[dict[bytes, int], dict[bytes, int]] = {}, {b"PASS": 0}
    free = [0, 1]
    for kind, text in _DECLARATION.findall(header[9:]):
        attributes, is_key = dict(_ATTRIBUTE.findall(text)), kind != b"contig"
        name, given = attributes.get(b"ID"), attributes.get(b"IDX", b"")
        if name is not None and (name := name.strip()) not in found[is_key]:
            number = int(given) if given.isdigit() and len(given) < 10 else free[is_key]
            found[is_key][name], free[is_key] = number, max(free[is_key], number + 1)
    return found


def _sample_names(columns: bytes) -> list[str]:
    try:
        headings = columns.rstrip().decode().split("\t")
    except UnicodeDecodeError:
        raise InvalidInputError("the samples' names are not UTF-8; save the file as UTF-8") from None
    if len(headings) < 8:
        raise InvalidInputError("the #CHROM line has under 8 columns; columns need tabs between them")
    if len(headings) > 8 and headings[8].strip().upper() != "FORMAT":
        raise InvalidInputError(
            f"the ninth column is headed {headings[8]!r}; FORMAT must come before the samples"
        )
    samples = headings[9:]
    if len(set(samples)) < len(samples):
        twice = next(name for number, name in enumerate(samples) if samples.index(name) < number)
        raise InvalidInputError(f"the sample {twice!r} has two columns; rename one with `bcftools reheader`")
    return samples
