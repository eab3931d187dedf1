"""Says which parts of a reference a genome copies."""

from app.formats.arrays import Integers
from app.formats.regions import SequenceLengths, parse_region
from app.operations.archive import Archive
from app.operations.names import listing
from app.operations.paging import check_limit
from app.operations.recovery import Recovery
from app.operations.resolve import find_genome
from app.operations.selection import Selection
from app.store.diagonals import copies_in, sequences_at, simplify
from app.store.genome import Sequences
from genodb.errors import NotFoundError
from genodb.models import Block, GenomeBlocks


def genome_blocks(
    archive: Archive, name: str, *, reference: str | None = None, region: str | None = None, limit: int = 1000
) -> GenomeBlocks:
    """Against the genome's first reference, unless another is named."""
    check_limit(limit)

    def answer() -> GenomeBlocks:
        row, home = find_genome(archive, name)
        names = [link.name for link in home.references]
        if reference is not None and reference not in names:
            raise NotFoundError(f"genome {name!r} is not stored against that reference; use {listing(names)}")
        number = 0 if reference is None else names.index(reference)
        blob = archive.shelf.blob(home)
        own, theirs = blob.genome(row.member).sequences, blob.references[number].sequences
        start, end = _span(own, region)
        copies = copies_in(blob.blocks(row.member).table(), number, start, end)
        lines, gap = simplify(copies, own.starts, theirs.starts, limit)
        columns = (
            *_places(own, lines.start, lines.end),
            *_places(theirs, lines.low, lines.high),
            ["+-"[reverse] for reverse in lines.reverse.tolist()],
        )
        rows = (dict(zip(Block.model_fields, cells, strict=True)) for cells in zip(*columns, strict=True))
        return GenomeBlocks(
            reference=names[number],
            bases=end - start,
            covered=int((lines.end - lines.start).sum()),
            gap=gap,
            blocks=list(map(Block.model_validate, rows)),
        )

    return Recovery(archive, Selection(genomes=(name,))).run(answer)


def _span(sequences: Sequences, region: str | None) -> tuple[int, int]:
    if region is None:
        return 0, int(sequences.starts[-1])
    parsed = parse_region(region, SequenceLengths(sequences.names, sequences.lengths))
    origin = int(sequences.starts[parsed.sequence])
    return origin + parsed.start, origin + parsed.end


def _places(sequences: Sequences, starts: Integers, ends: Integers) -> tuple[list[str], list[int], list[int]]:
    numbers = sequences_at(sequences.starts, starts)
    origins = sequences.starts[numbers]
    names = [sequences.names[number] for number in numbers.tolist()]
    return names, (starts - origins).tolist(), (ends - origins).tolist()
