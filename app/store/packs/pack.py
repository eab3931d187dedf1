"""Packs: many genomes coded together, so that what they share is stored once.

The blob is as small as can be, and slow to decode. Searches and regions read the pack's index.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.compress.frames import decode_layout
from genodb._app.formats.sequences._layout import Layout
from genodb._app.index.suffix_array import SuffixArray
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import Container, DamagedFileError
from genodb._app.store.blob import Blob, Parsed
from genodb._app.store.derived import open_derived
from genodb._app.store.packs import index
from genodb._app.store.packs._tiles import Listed, Tiles
from genodb._app.store.packs.pieces import KIND, VERSION
from genodb._app.store.references.reference import Reference


def index_path_of(path: Path, index_folder: Path) -> Path:
    return index_folder / f"{path.name}.leads"


class _TileFiles:
    """Apart from the pack, which would else be in a cycle with its kernel, and stay mapped."""

    def __init__(self, blob: Container, index_path: Path, references: Sequence[Reference]) -> None:
        self._blob, self._index_path, self._references = blob, index_path, references
        self.opened: dict[int, Container] = {}

    @cached_property
    def _indexer(self) -> index.Indexer:
        return index.Indexer(self._blob.path, self._index_path, self._references)

    def open(self, number: int) -> Container:
        def build() -> None:
            if not self._blob.is_current():  # Compaction has deleted it, and its tiles.
                raise DamagedFileError(self._blob.path, "is missing")
            self._indexer(number, lambda: None)

        if number not in self.opened:
            path = index.tiles_path(self._index_path, number)
            self.opened.setdefault(number, open_derived(path, index.TILES_KIND, index.VERSION, build))
        return self.opened[number]


class Pack(Blob):
    def __init__(self, path: Path, references: Sequence[Reference], index_folder: Path) -> None:
        super().__init__(path, KIND, VERSION, references)
        self.index_path = index_path_of(path, index_folder)
        self.index = open_derived(
            self.index_path,
            index.KIND,
            index.VERSION,
            lambda: index.Indexer(path, self.index_path, references).write_all(index.Workers(), lambda: None),
        )
        self._tile_files = _TileFiles(self.container, self.index_path, references)

    @cached_property
    def pool(self) -> Bases:
        words = self.index.unchecked("pool", np.uint64)
        pool: Bases = self.index.parse(lambda: Bases.view(words, self.index.about["pool"], self.index.guard))
        return pool

    @cached_property
    def tiles(self) -> Tiles:
        starts = self.contents.member_starts, self.contents.sequence_starts
        return Tiles(self.index, self.reference_bases, self.pool, *starts, self._tile_files.open)

    @cached_property
    def pool_suffixes(self) -> SuffixArray:
        return SuffixArray(self.index, "pool")

    @cached_property
    def texts(self) -> list[tuple[int, SuffixArray]]:
        """The windows that cross junctions: each part's start in their text, and its suffixes."""
        starts = self.index.parse(lambda: [int(start) % (1 << 48) for start in self.index.about["texts"]])
        return [(start, SuffixArray(self.index, f"text{number}")) for number, start in enumerate(starts)]

    @property
    def distinct_bases(self) -> int:
        """Of all haplotypes, each counted once."""
        return int(self.index.parse(lambda: int(self.index.about["distinct_bases"])))

    def open_pieces(self) -> list[Container]:
        """Build the tiles of those that lack them."""
        pieces = len(self.index.unchecked("first_tiles", np.int64)) - 1
        return [self._tile_files.open(number) for number in range(pieces)]

    def blocks(self, member: int) -> Blocks:
        return self.tiles.blocks(*self.contents.member_starts[member : member + 2].tolist())

    def parsed(self, member: int) -> Parsed:
        blocks, layouts, start = self.blocks(member), [], 0
        for frame in self.contents.frames(member):
            layouts.append(layout := self.contents.bare_layout(frame))
            decode_layout(self._layout_coder(frame), layout, lambda: blocks, start, self.cases)
            start += layout.length
        return Parsed(self.contents.outline(member, layouts), layouts, blocks)

    def extract(self, starts: Integers, ends: Integers) -> Strings:
        return self.tiles.extract(starts, ends)

    def verify(self) -> None:
        super().verify()
        for container in self.index, *self.open_pieces():
            container.verify()

    def is_current(self) -> bool:
        return super().is_current() and all(container.is_current() for container in self._mapped())

    def recheck(self) -> None:
        super().recheck()
        for container in self._mapped():
            container.recheck()

    def _mapped(self) -> list[Container]:
        return [self.index, *self._tile_files.opened.values()]

    @cached_property
    def _layout_columns(self) -> list[Listed]:
        names = "frame_layouts", "layout_offsets"
        return [Listed(self.index.unchecked(name, np.uint8), self.index.guard) for name in names]

    def _layout_coder(self, frame: int) -> LayoutCoder:
        numbers, offsets = self._layout_columns
        number = numbers.get(frame)
        coded = self.index.array("layouts", np.uint8, offsets.get(number), offsets.get(number + 1))
        return LayoutCoder(RangeCoder(coded.tobytes()))

    def _decode_frame(self, frame: int, start: int, end: int) -> tuple[Layout, Bases]:
        layout, origin = self.contents.bare_layout(frame), int(self.contents.frame_starts[frame])
        blocks = self.tiles.blocks(origin + start, origin + end)
        from_its_start = partial(self.tiles.blocks, origin, origin + end) if start else lambda: blocks
        decode_layout(self._layout_coder(frame), layout, from_its_start, 0, self.cases)
        return layout, blocks.expand(0, end - start)
