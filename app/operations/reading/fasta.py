"""Gives a genome back, whole or by region."""

import io
from collections.abc import Iterable, Iterator, Sequence

from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import find_with_checksum
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import find_genome
from genodb._app.formats.sequences.regions import (
    Region,
    SequenceLengths,
    check_region_count,
    format_region,
    parse_region,
    read_bed,
)
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.genome import StoredGenome
from genodb.errors import ConflictError, InvalidInputError
from genodb.models.base import Stream
from genodb.models.requests import Selection

CHUNK_BYTES = 1 << 18


def get_fasta(
    archive: Archive,
    name: str,
    regions: Sequence[str] = (),
    *,
    bed: str | None = None,
    reverse_complement: bool = False,
    stranded: bool = False,
) -> Stream:
    """The upload byte for byte, or what `samtools faidx -n 60` prints for `regions` and those of `bed`.

    `reverse_complement` without regions applies to each whole sequence.
    """
    wanted, minus, notes = wanted_regions(regions, bed, stranded)
    whole = not wanted and not reverse_complement
    opened: list[GenomeRow] = []
    warnings: list[str] = []

    def start() -> Iterator[bytes]:
        row, home = (find_with_checksum if whole else find_genome)(archive, name)
        opened.append(row)
        if row.id != opened[0].id and row.checksum != opened[0].checksum:
            raise ConflictError(f"genome {name!r} was replaced while it was being read; ask again")
        genome = archive.files.blob(home).genome(row.member)
        if whole:
            return genome.text()
        spans = _parse_regions(genome, wanted)
        warnings[:] = notes + [span.warning for span in spans if span.warning]
        return joined(
            chunk
            for number, span in enumerate(spans)
            for chunk in region_text(genome, span, reverse_complement != (number in minus))
        )

    chunks = Recovery(archive, Selection(genomes=(name,))).stream(start)
    if whole:
        return Stream(chunks, opened[0].fasta_bytes, opened[0].checksum.hex(), warnings)
    return Stream(chunks, warnings=warnings)


def wanted_regions(
    regions: Sequence[str], bed: str | None, stranded: bool
) -> tuple[list[str], set[int], list[str]]:
    """All of them, the numbers of those that are wanted on the minus strand, and warnings."""
    if stranded and bed is None:
        raise InvalidInputError("only a BED file has strands; give one, or ask for the reverse complement")
    rows = [] if bed is None else list(read_bed(io.BytesIO(bed.encode())))
    check_region_count(len(regions) + len(rows))
    wanted = [*regions, *(row.region for row in rows)]
    minus = [number for number, row in enumerate(rows) if row.strand == "-"]
    if not stranded:
        ignored = (
            f"the BED file has the minus strand at line {rows[number].line} ({len(minus):,} in all), "
            "which was ignored; give --stranded for the reverse complement of such rows"
            for number in minus[:1]
        )
        return wanted, set(), list(ignored)
    if odd := next((row for row in rows if row.strand not in ("+", "-", ".")), None):
        raise InvalidInputError(
            f"line {odd.line} of the BED file has the strand {odd.strand[:20]!r}; "
            "put +, - or . in its sixth column"
        )
    unstranded = all(row.strand == "." for row in rows)
    warnings = ["the BED file has no strand in its sixth column, so all rows were read as plus"] * unstranded
    return wanted, {len(regions) + number for number in minus}, warnings


def _parse_regions(genome: StoredGenome, texts: Sequence[str]) -> list[Region]:
    names, lengths = genome.sequences.names, genome.sequences.lengths
    if not texts:
        return [Region(number, 0, int(lengths[number]), name) for number, name in enumerate(names)]
    sequences = SequenceLengths(names, lengths)
    return [parse_region(text, sequences) for text in texts]


def region_text(genome: StoredGenome, region: Region, reverse: bool) -> Iterator[bytes]:
    return format_region(region, genome.letters(region.sequence, region.start, region.end, reverse), reverse)


def joined(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Each chunk costs a server a change of thread, so short regions travel together."""
    held: list[bytes] = []
    size = 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        if size >= CHUNK_BYTES:
            yield b"".join(held)
            held, size = [], 0
    yield b"".join(held)
