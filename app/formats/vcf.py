"""Reads VCF and BCF as batches of records and their genotypes.

htslib parses, through cyvcf2. It is handed whole records a batch at a time, so that any stream will do,
and so that a record that it rejects, or takes for the end of the file, can be named.
"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.formats.recognise import UTF8_MARK
from app.formats.streams import Input, read_fully
from genodb.errors import InvalidInputError, TooLargeError

BATCH_BYTES = 4 << 20
LONGEST_RECORD = 256 << 20  # also of the header
MISSING, NO_SLOT = -1, -2  # in place of an allele: `.`, and past the sample's ploidy
_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:##fileformat=VCF|#CHROM\tPOS)|BCF\x02")
_COLUMNS = re.compile(rb"^#CHROM[^\n]*\n", re.MULTILINE)
_CUT_OFF = "the file is cut off; copy or download it again"


class Site(NamedTuple):
    sequence: str
    start: int  # 0-based
    reference: str
    alternatives: list[str]
    end: int | None  # INFO/END, read only where an allele is symbolic

    def __str__(self) -> str:
        return f"{self.sequence}:{self.start + 1}"


@dataclass
class Batch:
    sites: list[Site]
    genotypes: NDArray[np.int16]  # by site, sample and slot


def holds_variants(source: Input) -> bool:
    return _SIGNATURE.match(source.peek(64)) is not None


class VcfReader:
    """Each batch passes through a temporary file in the folder `spool`."""

    def __init__(self, source: Input, spool: Path | None = None, batch_bytes: int = BATCH_BYTES) -> None:
        self._source, self._spool, self._batch_bytes = source, spool, batch_bytes
        self._binary = source.peek(3) == b"BCF"
        self._rest = b""
        self._done = 0  # lines of VCF, or records of BCF
        self._header = self._read_binary_header() if self._binary else self._read_text_header()
        # A long header is parsed again for each batch.
        self._batch_bytes = (
            max(batch_bytes, 8 * len(self._header)) if batch_bytes == BATCH_BYTES else batch_bytes
        )
        columns = _COLUMNS.search(self._header)
        if not columns:
            raise InvalidInputError("the header has no #CHROM line")
        self.samples = _sample_names(columns[0])

    def batches(self) -> Iterator[Batch]:
        for records in self._binary_records() if self._binary else self._text_records():
            if batch := self._parse(records):
                yield batch
            self._done += len(records)

    def _read_text_header(self) -> bytes:
        text = b""
        while not (columns := _COLUMNS.search(text)):
            longer = read_fully(self._source, 2 * len(text) + (1 << 16), text)
            if len(longer) == len(text) and not text.endswith(b"\n"):
                longer += b"\n"
            if len(longer) == len(text) or len(longer) > LONGEST_RECORD:
                raise InvalidInputError("the header has no #CHROM line; the file may be cut off")
            text = longer.removeprefix(UTF8_MARK)
        header, self._rest = text[: columns.end()], text[columns.end() :]
        self._done = header.count(b"\n")
        lines = [line.rstrip() for line in header.split(b"\n") if line.strip()]
        if not lines[0].startswith(b"##fileformat"):
            lines.insert(0, b"##fileformat=VCFv4.2")
        return b"\n".join([*lines, b""])

    def _read_binary_header(self) -> bytes:
        start = self._take(9)
        return start + self._take(int.from_bytes(start[5:], "little"))

    def _take(self, size: int, start: bytes = b"") -> bytes:
        if size > LONGEST_RECORD:
            raise TooLargeError("a record or the header is over 256 MiB; the file may be damaged")
        content = read_fully(self._source, size, start)
        if len(content) < size:
            raise InvalidInputError(_CUT_OFF)
        return content

    def _binary_records(self) -> Iterator[list[bytes]]:
        records, size = [], 0
        while start := self._source.read(8):
            start = self._take(8, start)
            length = 8 + int.from_bytes(start[:4], "little") + int.from_bytes(start[4:], "little")
            records.append(self._take(length, start))
            size += length
            if size >= self._batch_bytes:
                yield records
                records, size = [], 0
        yield records

    def _text_records(self) -> Iterator[list[bytes]]:
        ended = False
        while not ended:
            wanted = 2 * len(self._rest) + self._batch_bytes
            text = read_fully(self._source, wanted, self._rest)
            ended = len(text) < wanted
            lines = text.split(b"\n")
            self._rest = b"" if ended else lines.pop()
            if len(self._rest) > LONGEST_RECORD:
                raise TooLargeError("a line is over 256 MiB; the file may be damaged")
            yield [line.rstrip() for line in lines]

    def _parse(self, records: list[bytes]) -> Batch | None:
        import cyvcf2

        cyvcf2.cyvcf2.set_htslib_log_level(0)  # It would write to the server's own stderr.
        numbers = [number for number, record in enumerate(records, self._done + 1) if record]
        if not numbers:
            return None
        unit = "record" if self._binary else "line"
        sites, calls = [], []
        with tempfile.NamedTemporaryFile(dir=self._spool, suffix=".partial") as file:
            file.write(self._header)
            file.write((b"" if self._binary else b"\n").join(filter(None, records)))
            file.flush()
            try:
                reader = cyvcf2.VCF(file.name)
            except Exception:  # cyvcf2 raises nothing narrower.
                raise InvalidInputError("the header is malformed; `bcftools view -h` says how") from None
            try:
                for number in numbers:
                    self._check_columns(records[number - self._done - 1], number)
                    try:
                        variant = next(reader)
                        sites.append(_site(variant))
                        calls.append(variant.genotype.array() if "GT" in variant.FORMAT else None)
                    except Exception:
                        raise InvalidInputError(
                            f"{unit} {number} is malformed; `bcftools view` says how"
                        ) from None
            finally:
                reader.close()
        return Batch(sites, _stack(calls, len(self.samples)))

    def _check_columns(self, record: bytes, number: int) -> None:
        """htslib passes over some lines that are too short or too long."""
        if not self._binary and (count := record.count(b"\t") + 1) != len(self.samples) + 9:
            raise InvalidInputError(
                f"line {number} has {count} columns, but the header has {len(self.samples) + 9}; "
                "columns need tabs between them, and the file may be cut off"
            )


def _sample_names(columns: bytes) -> list[str]:
    try:
        samples = columns.rstrip(b"\r\n").decode().split("\t")[9:]
    except UnicodeDecodeError:
        raise InvalidInputError("the samples' names are not UTF-8; save the file as UTF-8") from None
    if not samples:
        raise InvalidInputError(
            "it has no samples, and genomes are made from genotypes; "
            "for a file of sites alone, add what `bcftools consensus` prints"
        )
    if len(set(samples)) < len(samples):
        twice = next(name for number, name in enumerate(samples) if samples.index(name) < number)
        raise InvalidInputError(f"the sample {twice!r} has two columns; rename one with `bcftools reheader`")
    return samples


def _site(variant: Any) -> Site:
    alternatives = variant.ALT
    end = variant.INFO.get("END") if any(allele.startswith("<") for allele in alternatives) else None
    return Site(
        variant.CHROM, variant.start, variant.REF, alternatives, end if isinstance(end, int) else None
    )


def _stack(calls: list[NDArray[np.int16] | None], samples: int) -> NDArray[np.int16]:
    """cyvcf2's last column is the phase, which makes no difference to a haplotype."""
    ploidy = max((call.shape[1] - 1 for call in calls if call is not None), default=1)
    genotypes = np.full((len(calls), ploidy, samples), NO_SLOT, np.int16).transpose(0, 2, 1)
    for row, call in zip(genotypes, calls, strict=True):
        if call is not None:
            row[:, : call.shape[1] - 1] = call[:, :-1]
    return genotypes
