"""Writes a pack: parses its genomes afresh, codes them together, and proves that they decode."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from genodb._app.compress._block_coder import BlockCoder
from genodb._app.compress._blocks import Blocks
from genodb._app.compress._factorizer import Factorizer
from genodb._app.compress._haplotypes import Haplotypes
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._pool_coder import code_pool
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.compress.frames import encode_layout
from genodb._app.formats.sequences._layout import Layout
from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.container import ContainerWriter
from genodb._app.runtime.parallel import ahead, ordered_map, threads_for
from genodb._app.store.blob import describe_references
from genodb._app.store.contents import Outline, write_contents
from genodb._app.store.genome import StoredGenome
from genodb._app.store.packs.pack import KIND, VERSION, Pack
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError

POOL_K, POOL_STEP = 16, 4
CHECKED_TOGETHER = 8 << 20  # bytes of text that one thread checks at a time


@dataclass
class PackSummary:
    size: int
    member_bytes: list[int]  # each member's share of the size
    member_blocks: list[int]


@dataclass
class _Parsed:
    outline: Outline
    layouts: list[Layout]
    blocks: Blocks


def write_pack(
    path: Path,
    genomes: Iterable[tuple[StoredGenome, str]],
    references: Sequence[Reference],
    index_folder: Path,
    stop: Callable[[], None] | None = None,
) -> PackSummary:
    """Pack genomes, each given with its checksum. `stop` is called often, and may raise."""
    stop = stop or (lambda: None)
    pool_table = KmerTable(Bases(), POOL_K, POOL_STEP)
    coders = {"blocks": RangeCoder(), "layouts": RangeCoder(), "pool": RangeCoder()}
    block_coder, layout_coder = BlockCoder(coders["blocks"], Haplotypes()), LayoutCoder(coders["layouts"])
    cases = [reference.case for reference in references]
    checksums: list[str] = []
    outlines, block_counts = [], []
    for parsed in _parse(genomes, checksums, references, pool_table, stop):
        block_coder.code(parsed.blocks, np.array(parsed.outline.starts, np.int64), parsed.outline.length)
        start = 0
        for layout in parsed.layouts:
            encode_layout(layout_coder, layout, parsed.blocks, start, cases)
            start += layout.length
        outlines.append(parsed.outline)
        block_counts.append(len(parsed.blocks))
    pool_length = len(pool_table.bases)
    code_pool(coders["pool"], pool_table.bases, pool_length)
    del block_coder, pool_table  # Decoding needs their memory.
    with ContainerWriter(path, KIND, VERSION) as writer:
        for section, coder in coders.items():
            writer.append(section, coder.finish())
        write_contents(writer, outlines, level=19)
        writer.finish({**describe_references(references), "pool": pool_length})
    try:
        _check(Pack(path, references, index_folder, stop), checksums, stop)
    except BaseException:
        for leftover in (path, *index_folder.glob(f"{path.name}.*")):
            leftover.unlink(missing_ok=True)
        raise
    shares = np.diff(np.cumsum([0, *block_counts]) * writer.size // max(1, sum(block_counts)))
    return PackSummary(writer.size, np.maximum(shares, 1).tolist(), block_counts)


def _parse(
    genomes: Iterable[tuple[StoredGenome, str]],
    checksums: list[str],
    references: Sequence[Reference],
    pool_table: KmerTable,
    stop: Callable[[], None],
) -> Iterator[_Parsed]:
    """Parse in order, since each genome adds to the pool, while another thread decodes what comes next."""

    def frames() -> Iterator[tuple[Layout, Bases, int, bool]]:
        for genome, checksum in genomes:
            checksums.append(checksum)
            for frame in genome.frames:
                size = int(genome.contents.frame_bytes[frame + 1] - genome.contents.frame_bytes[frame])
                yield *genome.frame(frame), size, frame == genome.frames[-1]

    for reference in references:
        reference.verify_kmers()  # A damaged table would make a pack larger for good.
    tables = [reference.kmers for reference in references]
    factorizer, outline, layouts = Factorizer(tables, pool_table), Outline(), []
    threads = threads_for(max(len(reference.bases) for reference in references))
    for layout, bases, size, last in ahead(frames(), threads):
        stop()
        factorizer.add(layout, bases)
        outline.add(layout, size)
        layouts.append(layout)
        if last:
            yield _Parsed(outline, layouts, factorizer.blocks)
            factorizer, outline, layouts = Factorizer(tables, pool_table), Outline(), []


def _check(pack: Pack, checksums: list[str], stop: Callable[[], None]) -> None:
    def check(members: Sequence[int]) -> None:
        for member in members:
            stop()
            if pack.genome(member).checksum(threads=1) != checksums[member]:
                raise DamagedError("a pack did not decode to its genomes, so they stay as they were")

    ends = pack.contents.frame_bytes[pack.contents.member_frames[1:]]
    groups = np.split(np.arange(len(checksums)), np.flatnonzero(np.diff(ends // CHECKED_TOGETHER)) + 1)
    threads = threads_for(int(ends[-1]), len(ends))
    for _ in ordered_map(check, (group.tolist() for group in groups), threads):
        pass
