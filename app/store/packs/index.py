"""Builds a pack's index from its blob: a file of tiles for each piece, and one file that leads to them."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import xxhash

from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress.frames import layout_alone
from genodb._app.index.suffix_array import write_suffix_array
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers, Words, running_sum, spread
from genodb._app.runtime.container import ContainerWriter
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.contents import Contents
from genodb._app.store.packs._columns import packed_column
from genodb._app.store.packs._survey import COVER_GRID, Survey
from genodb._app.store.packs._tile_builder import TileBuilder
from genodb._app.store.packs.pieces import Pieces, Stop, open_pack_file
from genodb._app.store.references.reference import Reference

KIND, TILES_KIND, VERSION = b"p", b"t", 2

LONGEST_TEXT = 1 << 30  # under one suffix array
# A tile is wide enough for a haplotype to cross this many junctions. With more, few haplotypes are equal;
# with fewer, their visits take the room.
JUNCTIONS = 16
MOST_JUNCTIONS = 400_000  # of all a tile's visits together, since a search may have to walk them all
TILE_BITS = range(9, 17)  # Narrower tiles would be mostly flanks.

Result = TypeVar("Result", covariant=True)


class PieceWork(Protocol[Result]):
    """Any process can make the same work, from its `paths` and then its `references`."""

    paths: tuple[Path, ...]
    references: Sequence[Reference]

    def __call__(self, number: int, stop: Stop) -> Result: ...


class Workers:
    """Does the pieces of a pack on this machine's cores."""

    def map(self, work: PieceWork[Result], pieces: int, stop: Stop) -> Iterator[Result]:
        return ordered_map(lambda number: work(number, stop), range(pieces))


class Surveyed(NamedTuple):
    """What the pack's main file keeps of one piece's tiles, which are numbered from 0."""

    text: Words
    text_starts: Integers  # of each tile, and the end
    cover: Integers  # rows (tile, start, length)
    runs: Integers  # rows (start in the pack, tile above direction)
    fingerprint: int
    distinct_bases: int


def tiles_path(index_path: Path, number: int) -> Path:
    return index_path.with_suffix(f".tiles{number}")


class Indexer:
    def __init__(self, path: Path, index_path: Path, references: Sequence[Reference]) -> None:
        self.paths: tuple[Path, ...] = path, index_path
        self.references = references
        self._index_path = index_path
        container = open_pack_file(path, references)
        self._contents = Contents(container)
        self._pieces = Pieces(container, self._contents, references)
        self._pool = self._pieces.pool
        self._read_layouts()

    def _read_layouts(self) -> None:
        """They are one stream in the blob. The index has each distinct one coded alone."""
        coder, digest = LayoutCoder(self._pieces.decoder("layouts")), xxhash.xxh3_64()
        self._layouts: dict[bytes, int] = {}
        self._frame_layouts = np.empty(len(self._contents.frame_starts) - 1, np.int64)
        masks = [np.empty((0, 2), np.int64)]
        for frame, start in enumerate(self._contents.frame_starts[:-1].tolist()):
            layout = self._contents.bare_layout(frame, headers=False)
            alone = layout_alone(layout, coder.code(layout, layout.lower, False))
            digest.update(alone)
            self._frame_layouts[frame] = self._layouts.setdefault(alone, len(self._layouts))
            if len(layout.masks):
                masks.append(layout.masks.array().reshape(-1, 3)[:, :2] + start)
        self._masks, self._layout_digest = Longs(np.concatenate(masks)), digest.intdigest()

    def __call__(self, number: int, stop: Stop) -> Surveyed:
        """Write one piece's tiles."""
        origins = self._contents.member_starts
        builder = TileBuilder(_tile_bits(*self._pieces.measure(number, stop), len(origins) - 1), self._masks)
        for share, blocks in self._pieces.decode(number, stop):
            builder.add(share.member, origins[share.member], blocks, share.bounds)
        tiles, offsets, runs = builder.finish()
        del builder
        with ContainerWriter(tiles_path(self._index_path, number), TILES_KIND, VERSION) as writer:
            writer.append("offsets", packed_column(offsets))
            writer.append("tiles", tiles)
            writer.finish({}, durable=False)
        stop()
        survey = Survey(tiles, offsets, self._pieces.references, self._pool, origins)
        return Surveyed(
            survey.text.packed(),
            np.append(survey.text_starts.array(), len(survey.text)),
            _on_grid(survey.cover.array().reshape(-1, 3)),
            np.column_stack([origins[runs[:, 0]] + runs[:, 1], runs[:, 2]]),
            survey.fingerprint,
            survey.distinct_bases,
        )

    def write_all(self, workers: Workers, stop: Stop) -> None:
        surveys, text, texts = [], Bases(), [0]
        with ContainerWriter(self._index_path, KIND, VERSION) as writer:

            def close_text() -> None:
                stop()
                write_suffix_array(writer, text, f"text{len(texts) - 1}")
                texts.append(texts[-1] + len(text))

            for survey in workers.map(self, len(self._pieces), stop):
                length = int(survey.text_starts[-1])
                if len(text) and len(text) + length > LONGEST_TEXT:
                    close_text()
                    text = Bases()
                starts = survey.text_starts[:-1] + texts[-1] + len(text)
                text.extend(Bases.view(survey.text, length), 0, length)
                surveys.append(survey._replace(text=survey.text[:0].copy(), text_starts=starts))
            close_text()
            write_suffix_array(writer, self._pool, "pool")
            writer.append("pool", self._pool.packed())
            _write_guides(writer, surveys)
            writer.append("layouts", b"".join(self._layouts))
            writer.append("layout_offsets", packed_column(running_sum(list(map(len, self._layouts)))))
            writer.append("frame_layouts", packed_column(self._frame_layouts))
            about: dict[str, Any] = {
                "pool": len(self._pool),
                "texts": texts[:-1],
                "distinct_bases": sum(survey.distinct_bases for survey in surveys),
                "blocks_digest": sum(survey.fingerprint for survey in surveys) % (1 << 64),
                "layouts_digest": self._layout_digest,
            }
            writer.finish(about, durable=False)
        self._index_path.with_suffix(".graph").unlink(
            missing_ok=True
        )  # as the first release called its index


def _tile_bits(blocks: int, positions: int, members: int) -> int:
    """Few members share little anyway, so their tiles are wider."""
    junctions = min(max(JUNCTIONS, 256 / members), max(2, MOST_JUNCTIONS / members))
    bits = round(math.log2(1 + junctions * 2 * positions / max(blocks, 1)))
    return min(max(bits, TILE_BITS[0]), TILE_BITS[-1])


def _on_grid(cover: Integers) -> Integers:
    """Rows (tile, start, end) as rows (tile, start, length), apart in each tile and cut on the grid."""
    if not len(cover):
        return cover
    tiles, starts, ends = cover[np.lexsort((cover[:, 1], cover[:, 0]))].T
    apart = tiles * (int(ends.max()) + 1)
    reach = np.maximum.accumulate(ends + apart) - apart
    opens = np.append(True, (np.diff(tiles) != 0) | (starts[1:] > reach[:-1]))
    tiles, starts, ends = tiles[opens], starts[opens], reach[np.append(opens[1:], True)]
    counts = (ends - 1) // COVER_GRID - starts // COVER_GRID + 1
    cells = spread(starts // COVER_GRID, counts) * COVER_GRID
    low, high = (
        np.maximum(np.repeat(starts, counts), cells),
        np.minimum(np.repeat(ends, counts), cells + COVER_GRID),
    )
    return np.column_stack([np.repeat(tiles, counts), low, high - low])


def _write_guides(writer: ContainerWriter, surveys: list[Surveyed]) -> None:
    """What leads to a tile: from a place in the text, in a source, and in the pack."""
    firsts = running_sum([len(survey.text_starts) for survey in surveys])
    shifted = list(zip(surveys, firsts.tolist(), strict=False))
    cover = np.concatenate([survey.cover + np.array([first, 0, 0]) for survey, first in shifted])
    runs = np.concatenate([survey.runs + np.array([0, 2 * first]) for survey, first in shifted])
    writer.append("first_tiles", firsts)
    writer.append("text_starts", packed_column(np.concatenate([survey.text_starts for survey in surveys])))
    for names, rows, key in (
        (("cover_tiles", "cover_starts", "cover_lengths"), cover, 1),
        (("run_starts", "run_tiles"), runs, 0),
    ):
        order = np.argsort(rows[:, key], kind="stable")
        for name, column in zip(names, rows.T, strict=True):
            writer.append(name, packed_column(column[order]))
