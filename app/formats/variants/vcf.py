"""Reads VCF and BCF as batches of records and their genotypes.

htslib parses BCF, through cyvcf2. It is handed whole records a batch at a time, so that any stream will do,
and so that it cannot take a damaged record for the end of the file. A kernel reads the genotypes of text,
since a call into htslib for each line would be a third of an import's time.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genodb._app.formats.recognise import UTF8_MARK
from genodb._app.formats.streams import Input, read_fully
from genodb._app.formats.variants._genotypes import read_genotypes
from genodb.errors import InvalidInputError, TooLargeError

BATCH_BYTES = 4 << 20
LONGEST_RECORD = 256 << 20  # also of the header
MOST_SLOTS = 64
MISSING, NO_SLOT = -1, -2  # in place of an allele: `.`, and past the sample's ploidy
_COLUMNS = re.compile(rb"^#CHROM[^\n]*\n", re.MULTILINE)
_END = re.compile(rb"(?:^|;)END=([0-9]+)(?:;|$)")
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


class VcfReader:
    """Each batch of BCF passes through a temporary file in the folder `spool`."""

    def __init__(self, source: Input, spool: Path | None = None, batch_bytes: int = BATCH_BYTES) -> None:
        self._source, self._spool, self._batch_bytes = source, spool, batch_bytes
        self._binary = source.peek(3) == b"BCF"
        self._rest = b""
        self._done = 0  # lines of VCF, or records of BCF
        self._header = self._read_binary_header() if self._binary else self._read_text_header()
        columns = _COLUMNS.search(self._header)
        if not columns:
            raise InvalidInputError("the header has no #CHROM line")
        self.samples = _sample_names(columns[0])

    def batches(self) -> Iterator[Batch]:
        parse = self._parse_binary if self._binary else self._parse_text
        for records in self._binary_records() if self._binary else self._text_records():
            if any(records):
                yield parse(records)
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
        return header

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
            if size >= self._batch_bytes + len(self._header):  # The header is parsed anew for each.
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

    def _parse_text(self, lines: list[bytes]) -> Batch:
        numbers, sites, fields, columns = [], [], [], []
        for number, line in enumerate(lines, self._done + 1):
            if not line:
                continue
            try:
                sequence, position, _, reference, listed, _, _, info, keys, rest = line.split(b"\t", 9)
                alternatives = [] if listed == b"." else listed.decode().split(",")
                given = _END.search(info) if b"<" in listed else None
                end = int(given[1]) if given else None
                sites.append(
                    Site(sequence.decode(), int(position) - 1, reference.decode(), alternatives, end)
                )
            except ValueError:
                raise self._explain(line, number, "a malformed CHROM, POS, REF or ALT") from None
            fields.append(_genotype_field(keys))
            numbers.append(number)
            columns.append(rest)
        slots, ploidy = 0, 2
        while slots < ploidy <= MOST_SLOTS:
            slots, genotypes = ploidy, _empty_genotypes(len(sites), len(self.samples), ploidy)
            fault, ploidy = read_genotypes(columns, np.array(fields, np.int64), genotypes)
            if fault >= 0:
                raise self._explain(
                    lines[numbers[fault] - self._done - 1], numbers[fault], "a malformed genotype"
                )
        _check_ploidy(ploidy)
        return Batch(sites, genotypes)

    def _explain(self, line: bytes, number: int, fault: str) -> InvalidInputError:
        if line.startswith(b"#"):
            return InvalidInputError(f"line {number} is a header among records; add joined files one by one")
        if (count := line.count(b"\t") + 1) != len(self.samples) + 9:
            return InvalidInputError(
                f"line {number} has {count} columns, but the header has {len(self.samples) + 9}; "
                "columns need tabs between them, and the file may be cut off"
            )
        return InvalidInputError(f"line {number} has {fault}; mend or remove it")

    def _parse_binary(self, records: list[bytes]) -> Batch:
        import cyvcf2

        cyvcf2.cyvcf2.set_htslib_log_level(0)  # It would write to a server's own stderr.
        sites: list[Site] = []
        calls = []
        with tempfile.NamedTemporaryFile(dir=self._spool, suffix=".partial") as file:
            file.writelines([self._header, *records])
            file.flush()
            try:
                with closing(cyvcf2.VCF(file.name)) as reader:
                    for _ in records:
                        variant = next(reader)
                        # The last column is the phase.
                        calls.append(variant.genotype.array()[:, :-1] if "GT" in variant.FORMAT else None)
                        sites.append(_site(variant))
            except Exception:  # cyvcf2 raises nothing narrower.
                number = self._done + len(sites) + 1
                raise InvalidInputError(
                    f"record {number} or the header is malformed; `bcftools view` says how"
                ) from None
        _check_ploidy(ploidy := max((call.shape[1] for call in calls if call is not None), default=1))
        genotypes = _empty_genotypes(len(sites), len(self.samples), ploidy)
        for row, call in zip(genotypes, calls, strict=True):
            if call is not None:
                row[:, : call.shape[1]] = call
        return Batch(sites, genotypes)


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


@lru_cache(64)
def _genotype_field(keys: bytes) -> int:
    names = keys.split(b":")
    return names.index(b"GT") if b"GT" in names else -1


def _check_ploidy(ploidy: int) -> None:
    if ploidy > MOST_SLOTS:
        raise TooLargeError(f"a genotype has {ploidy} alleles; a sample may have {MOST_SLOTS} haplotypes")


def _empty_genotypes(sites: int, samples: int, ploidy: int) -> NDArray[np.int16]:
    """Samples lie side by side in memory, since numpy is slow along a short last axis."""
    return np.full((sites, ploidy, samples), NO_SLOT, np.int16).transpose(0, 2, 1)
