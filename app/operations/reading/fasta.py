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
    format_region,
    parse_region,
    read_bed,
)
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.genome import StoredGenome
from genodb.errors import ConflictError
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
) -> Stream:
    """The upload byte for byte, or what `samtools faidx -n 60` prints for `regions` and those of `bed`.

    `reverse_complement` without regions applies to each whole sequence.
    """
    wanted = [*regions, *(read_bed(io.BytesIO(bed.encode())) if bed is not None else ())]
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
        warnings[:] = [span.warning for span in spans if span.warning]
        return joined(chunk for span in spans for chunk in region_text(genome, span, reverse_complement))

    chunks = Recovery(archive, Selection(genomes=(name,))).stream(start)
    if whole:
        return Stream(chunks, opened[0].fasta_bytes, opened[0].checksum.hex(), warnings)
    return Stream(chunks, warnings=warnings)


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
