"""Writes a pack from parsed genomes, without a pass over their bases, and proves that it decodes to them.

The genomes go by once, in order, since each adds to the pool. Their fragments wait in a draft on disk. Then
each piece is coded by itself, so memory is a piece's.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._factorizer import Factorizer
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._pool_coder import code_pool
from genodb._app.compress._pooling import Unmatched
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.compress.frames import follow_case, layout_alone
from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import PARTIAL_SUFFIX, Container, ContainerWriter
from genodb._app.runtime.files import make_folder
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.blob import Parsed, describe_references
from genodb._app.store.columns import encode_columns
from genodb._app.store.contents import Outline, write_contents
from genodb._app.store.genome import StoredGenome
from genodb._app.store.labels import write_labels
from genodb._app.store.packs._fragments import Fragments, read_fragments
from genodb._app.store.packs.index import Indexer, Workers
from genodb._app.store.packs.pack import Pack, index_path_of
from genodb._app.store.packs.pieces import KIND, VERSION, Piece, Stop, block_coder
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError

DRAFT_KIND = b"d"
POOL_K, POOL_STEP = 16, 4

# About the most memory that packing takes.
BYTES_PER_GENOME = 2048
BYTES_PER_POOLED_BASE = 6
BYTES_PER_PIECE_BLOCK = 256  # with several pieces in hand
PIECE_BLOCKS = 1 << 18, 1 << 24  # the least and the most that memory can allow
LARGEST_MEMORY = 8 << 30  # The pool must stay below 2^31 bases.

# Each cut costs each genome a few bytes. So a pack that fits one piece is only cut, for more cores,
# while its pieces and fragments stay this large.
SMALLEST_PIECE, SMALLEST_FRAGMENT, SPARE_PIECES = 1_200_000, 1000, 4  # blocks, blocks, pieces


class Source(NamedTuple):
    """A genome to pack. Threads `read` several at once. The figures may be rough."""

    read: Callable[[], Parsed]
    bases: int
    blocks: int
    name: str = ""


@dataclass
class PackSummary:
    """Of the first genomes, if not all fitted the memory."""

    size: int
    member_blocks: list[int]


def weigh(genomes: int, pooled_bases: int) -> int:
    return genomes * BYTES_PER_GENOME + pooled_bases * BYTES_PER_POOLED_BASE


def parse_again(genome: StoredGenome, references: Sequence[Reference]) -> Parsed:
    """For a genome that came in by another method, whose junctions no other genome would share."""
    for reference in references:
        reference.verify_kmers()  # A damaged table would make a pack larger for good.
    factorizer, layouts = Factorizer([reference.kmers for reference in references]), []
    for frame in genome.frames:
        layout, bases = genome.frame(frame)
        factorizer.add(layout, bases)
        layouts.append(layout)
    return Parsed(genome.contents.outline(genome.member, layouts), layouts, factorizer.blocks)


def write_pack(
    path: Path,
    genomes: Sequence[Source],
    references: Sequence[Reference],
    index_folder: Path,
    *,
    memory: int = LARGEST_MEMORY,
    workers: Workers | None = None,
    stop: Stop = lambda: None,
) -> PackSummary:
    """The pack is durable, checked and indexed on return. `stop` is called often, and may raise."""
    workers, draft_path = workers or Workers(), path.with_name(f"{path.name}.draft{PARTIAL_SUFFIX}")
    draft = _Draft(genomes, references, min(memory, LARGEST_MEMORY), stop)
    try:
        draft.write(draft_path)
        with ContainerWriter(path, KIND, VERSION) as writer:
            sizes = []
            coder = PieceCoder(draft_path, references)
            for table, stream, *measures in workers.map(coder, draft.pieces, stop):
                writer.append("blocks", table + stream)
                sizes.append((len(table), len(stream), *measures))
            del coder
            draft_path.unlink(missing_ok=True)
            writer.append("pieces", encode_columns(list(np.array(sizes, np.int64).T), level=3))
            writer.append("layouts", draft.layouts.finish())
            code_pool(pool_coder := RangeCoder(), draft.pool, len(draft.pool))
            writer.append("pool", pool_coder.finish())
            write_contents(writer, draft.outlines, packed=True)
            write_labels(writer, [genome.name for genome in genomes], draft.outlines)
            writer.finish({**describe_references(references), "pool": len(draft.pool)})
        make_folder(index_folder)
        Indexer(path, index_path_of(path, index_folder), references).write_all(workers, stop)
        if not draft.is_in(Pack(path, references, index_folder)):
            raise DamagedError("a pack did not decode to its genomes, so they stay as they were")
    except BaseException:
        for leftover in (draft_path, path, *index_folder.glob(f"{path.name}.*")):
            leftover.unlink(missing_ok=True)
        raise
    return PackSummary(writer.size, draft.member_blocks)


class _Ready(NamedTuple):
    parsed: Parsed
    marks: Integers
    unmatched: Unmatched
    relative: list[bool]  # whether each layout's case now follows the reference's
    alone: bytes  # the layouts, each coded by itself


class _Draft:
    def __init__(
        self, genomes: Sequence[Source], references: Sequence[Reference], memory: int, stop: Stop
    ) -> None:
        self._genomes, self._memory, self._stop = genomes, memory, stop
        self._cases = [reference.case for reference in references]
        self._threads = threads_for(sum(genome.bases for genome in genomes), len(genomes))
        self.pool, self.layouts = Bases(), RangeCoder()
        self.outlines: list[Outline] = []
        self.member_blocks: list[int] = []
        self._blocks_digest, self._layouts_digest = 0, xxhash.xxh3_64()

        blocks, length = sum(genome.blocks for genome in genomes), sum(len(one.bases) for one in references)
        spare = min(SPARE_PIECES, blocks // SMALLEST_PIECE, blocks // len(genomes) // SMALLEST_FRAGMENT)
        most = min(max(memory // BYTES_PER_PIECE_BLOCK, PIECE_BLOCKS[0]), PIECE_BLOCKS[-1])
        wanted = max(1, spare, -(-blocks // most))
        grain = 1 << min(
            max((length // wanted).bit_length() - 4, 7), 16
        )  # so that a cut is a tile's edge too
        self._width = max(1, -(-length // (wanted * grain))) * grain
        self.pieces = max(1, -(-length // self._width))

    def write(self, path: Path) -> None:
        def cut(pooled: tuple[Blocks, Integers, int]) -> tuple[Fragments, Integers]:
            return Fragments(*pooled, self._width, self.pieces), pooled[1]

        rows, lengths, sequences = [], [], [0]
        with (
            ContainerWriter(path, DRAFT_KIND, VERSION) as writer,
            closing(self._pooled()) as pooled,
            closing(ordered_map(cut, pooled, self._threads)) as results,
        ):
            for fragments, marks in results:
                writer.append("steps", bytes(fragments.steps))
                self._blocks_digest += fragments.fingerprint
                rows.append(fragments.rows.array())
                lengths.append(marks[1:] - marks[:-1])
                sequences.append(sequences[-1] + len(marks) - 1)
            starts, firsts = running_sum(np.concatenate(lengths)), np.array(sequences)
            piece, sequence, start, end, size = np.concatenate(rows).reshape(-1, 5).T
            first = np.repeat(firsts[:-1], [len(one) // 5 for one in rows])
            sequence, origin = sequence + first, starts[first]
            before, after = origin + start - starts[sequence], starts[sequence + 1] - origin - end
            order = np.argsort(piece, kind="stable")
            writer.append(
                "fragments", np.column_stack([sequence, before, after, np.cumsum(size) - size, size])[order]
            )
            writer.append("first_fragments", piece[order].searchsorted(np.arange(self.pieces + 1)))
            writer.append("sequence_starts", starts)
            writer.append("member_sequences", firsts)
            writer.append("pool", self.pool.packed())
            writer.finish({"pool": len(self.pool)}, durable=False)

    def _prepare(self, genome: Source) -> _Ready:
        parsed = genome.read()
        masks, relative, alone, start = [], [], [], 0
        for layout in parsed.layouts:
            if len(layout.masks):
                masks.append(layout.masks.array().reshape(-1, 3)[:, :2] + start)
            layout.lower, follows = follow_case(layout, parsed.blocks, start, self._cases)
            relative.append(follows)
            alone.append(layout_alone(layout, follows))
            start += layout.length
        marks = np.array([*parsed.outline.starts, parsed.outline.length], np.int64)
        unmatched = Unmatched(parsed.blocks, marks, np.concatenate(masks) if masks else marks[:0])
        return _Ready(parsed, marks, unmatched, relative, b"".join(alone))

    def _pooled(self) -> Generator[tuple[Blocks, Integers, int]]:
        """Each genome's blocks, marks and start in the pack, for as long as the pool fits the memory."""
        table, coder, origin = KmerTable(self.pool, POOL_K, POOL_STEP), LayoutCoder(self.layouts), 0
        with closing(ordered_map(self._prepare, self._genomes, self._threads)) as prepared:
            for count, (parsed, marks, unmatched, relative, alone) in enumerate(prepared, 1):
                self._stop()
                if count > 1 and weigh(count, len(self.pool) + len(unmatched.bases)) > self._memory:
                    return
                factorizer = Factorizer([], table)
                if len(unmatched.bases):
                    factorizer.add(unmatched.layout, unmatched.bases)
                blocks = unmatched.put_back(factorizer.blocks)
                for layout, follows in zip(parsed.layouts, relative, strict=True):
                    coder.code(layout, layout.lower, follows)
                self._layouts_digest.update(alone)
                self.outlines.append(parsed.outline)
                self.member_blocks.append(len(blocks))
                yield blocks, marks, origin
                origin += parsed.outline.length

    def is_in(self, pack: Pack) -> bool:
        """The index was decoded from the blob, and its tiles were read back for their digest."""
        return (
            pack.index.about["blocks_digest"] == self._blocks_digest % (1 << 64)
            and pack.index.about["layouts_digest"] == self._layouts_digest.intdigest()
            and np.array_equal(pack.pool.packed(), self.pool.packed())
            and pack.contents.lists(self.outlines)
        )


class PieceCoder:
    def __init__(self, draft_path: Path, references: Sequence[Reference]) -> None:
        self.paths: tuple[Path, ...] = (draft_path,)
        self.references = references
        self._draft = draft = Container(draft_path, DRAFT_KIND, VERSION)
        self._references = [reference.bases for reference in references]
        self._pool = Bases.view(draft.array("pool", np.uint64), draft.about["pool"])

    def __call__(self, number: int, stop: Stop) -> tuple[bytes, bytes, int, int]:
        """Its table of fragments, its stream, and its blocks and positions."""
        draft, firsts = self._draft, self._draft.array("first_fragments", np.int64)
        rows = draft.array("fragments", np.int64, *(5 * firsts[number : number + 2]).tolist()).reshape(-1, 5)
        piece, stream = Piece(*rows.T[:3]), RangeCoder()
        coder, block_count, positions = block_coder(stream, len(firsts) - 1), 0, 0
        for share in piece.shares(
            *(draft.array(name, np.int64) for name in ("sequence_starts", "member_sequences"))
        ):
            stop()
            places = rows[share.rows, 3:]
            first, end = int(places[0, 0]), int(places[-1].sum())
            blocks = Blocks(self._references, self._pool)
            read_fragments(draft.array("steps", np.uint8, first, end), first, places, share.marks, blocks)
            coder.code(blocks, share.marks[:-1], share.marks[-1])
            block_count, positions = block_count + len(blocks), positions + blocks.length
        draft.release_pages()
        return piece.encode(), stream.finish(), block_count, positions
