"""Packs: many genomes coded together, so that what they share is stored once.

The blob is one solid stream, for size. Searches and regions read the pack's index, which is decoded from it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from genodb._app.compress._block_coder import BlockCoder
from genodb._app.compress._blocks import Blocks
from genodb._app.compress._haplotypes import Haplotypes
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._pool_coder import code_pool
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.compress.frames import decode_layout, encode_layout
from genodb._app.formats.sequences._layout import Layout
from genodb._app.index.suffix_array import SuffixArray, write_suffix_array
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, is_running_sum, running_sum
from genodb._app.runtime.container import ContainerWriter, DamagedFileError
from genodb._app.runtime.parallel import ahead, threads_for
from genodb._app.store.blob import Blob
from genodb._app.store.coded_frames import CodedFrames
from genodb._app.store.contents import Contents
from genodb._app.store.derived import open_derived
from genodb._app.store.packs._graph import Graph
from genodb._app.store.packs._graph_builder import GraphBuilder
from genodb._app.store.references.reference import Reference

KIND, VERSION = b"P", 1
INDEX_KIND, INDEX_VERSION = b"p", 2
GRAPH_SECTIONS: dict[str, type[np.generic]] = {
    "sizes": np.int64,
    "text": np.uint64,
    "nodes": np.int64,
    "contexts": np.uint32,
    "context_nodes": np.uint32,
    "samples": np.int64,
    "first_visits": np.uint32,
    "path": np.uint8,
    "visits": np.uint8,
}


class Pack(Blob):
    def __init__(
        self,
        path: Path,
        references: Sequence[Reference],
        index_folder: Path,
        stop: Callable[[], None] = lambda: None,
    ) -> None:
        """`stop` is called often while the index is built, and may raise."""
        super().__init__(path, KIND, VERSION, references)
        self.index_path = index_folder / f"{path.name}.graph"
        self._index = open_derived(
            self.index_path, INDEX_KIND, INDEX_VERSION, lambda: self._write_index(stop)
        )

    @cached_property
    def contents(self) -> Contents:
        contents: Contents = self._index.parse(lambda: Contents.read_index(self._index))
        return contents

    @cached_property
    def graph(self) -> Graph:
        arrays = {name: self._index.array(name, kind) for name, kind in GRAPH_SECTIONS.items()}
        return Graph(arrays, self.reference_bases)

    @cached_property
    def member_steps(self) -> Integers:
        """Each member's first step in the graph, and the last one's end."""
        steps = self._index.array("member_steps", np.int64)
        if not is_running_sum(steps, self.members, self.graph.step_count):
            raise DamagedFileError(self.index_path, "has steps that do not add up")
        return steps

    @cached_property
    def suffixes(self) -> SuffixArray:
        """Of the pack's text."""
        return SuffixArray(self._index)

    def blocks(self, member: int) -> Blocks:
        return self.graph.blocks(*self.contents.member_starts[member : member + 2].tolist())

    def extract(self, starts: Integers, ends: Integers) -> Strings:
        return self.graph.extract(starts, ends)

    def verify(self) -> None:
        super().verify()
        self._index.verify()

    def is_current(self) -> bool:
        return super().is_current() and self._index.is_current()

    def recheck(self) -> None:
        super().recheck()
        self._index.recheck()

    @cached_property
    def _layouts(self) -> CodedFrames:
        offsets = self._index.array("frame_offsets", np.int64)
        if len(offsets) != len(self.contents.frame_starts):
            raise DamagedFileError(self.index_path, "has frames that do not add up")
        return CodedFrames(self._index, offsets)

    def _decode_frame(self, frame: int, start: int, end: int) -> tuple[Layout, Bases]:
        layout, origin = self.contents.bare_layout(frame), int(self.contents.frame_starts[frame])
        coder = LayoutCoder(RangeCoder(self._layouts[frame]))
        decode_layout(coder, layout, lambda: self.graph.blocks(origin, origin + end), 0, self.cases)
        return layout, self.graph.blocks(origin + start, origin + end).expand(0, end - start)

    def _decoder(self, section: str) -> RangeCoder:
        return RangeCoder(self.container.array(section, np.uint8).tobytes())

    def _decode_members(self, contents: Contents, pool: Bases) -> Iterator[Blocks]:
        coder = BlockCoder(self._decoder("blocks"), Haplotypes())
        for member in range(contents.members):
            blocks, marks = Blocks(self.reference_bases, pool), contents.member_marks(member)
            coder.code(blocks, marks[:-1], marks[-1])
            yield blocks

    def _write_index(self, stop: Callable[[], None]) -> None:
        contents, pool = Contents.read(self.container), Bases()
        about: dict[str, Any] = self.container.about
        code_pool(self._decoder("pool"), pool, self.container.parse(lambda: int(about["pool"]) % (1 << 31)))
        builder, layouts = GraphBuilder(pool), LayoutCoder(self._decoder("layouts"))
        sizes, member_steps = [], [0]
        threads = threads_for(int(contents.frame_starts[-1]), contents.members)
        with ContainerWriter(self.index_path, INDEX_KIND, INDEX_VERSION) as writer:
            writer.append("frames", b"")
            for member, blocks in enumerate(ahead(self._decode_members(contents, pool), threads)):
                stop()
                masks, start = [], 0
                for frame in contents.frames(member):
                    layout, alone = contents.bare_layout(frame), RangeCoder()
                    decode_layout(layouts, layout, lambda: blocks, start, self.cases)  # noqa: B023 - called at once
                    encode_layout(LayoutCoder(alone), layout, blocks, start, self.cases)
                    writer.append("frames", coded := alone.finish())
                    sizes.append(len(coded))
                    masks.append(layout.masks.array().reshape(-1, 3)[:, :2].reshape(-1) + start)
                    start += layout.length
                builder.add(blocks, np.concatenate(masks), contents.member_marks(member))
                member_steps.append(builder.step_count)
            writer.append("member_steps", np.array(member_steps, np.int64))
            writer.append("frame_offsets", running_sum(sizes))
            contents.write_index(writer)
            for name, array in builder.finish().items():
                writer.append(name, array)
            text = builder.text
            del builder  # Sorting the suffixes needs its memory.
            stop()
            write_suffix_array(writer, text)
            writer.finish({}, durable=False)
