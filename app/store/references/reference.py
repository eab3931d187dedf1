"""A reference's blob: two bits a base, and the rest of its FASTA file."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from genodb._app.compress._case import Case
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.index import kmer_table
from genodb._app.index._kmers import KmerTable
from genodb._app.index.reference_index import ReferenceIndex
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store.coded_frames import CodedFrames, write_frame_sizes
from genodb._app.store.contents import Contents, Outline, write_contents
from genodb._app.store.derived import open_derived
from genodb._app.store.genome import StoredGenome, Summary
from genodb._app.store.references._filling import append_filled
from genodb.errors import DamagedError

KIND, VERSION = b"R", 1


def write_reference(
    path: Path, reader: FastaReader, memory: int | None = None, name: str = "", *, chosen: bool = False
) -> Summary:
    from genodb._app.compress.methods.allowance import Allowance  # A search starts sooner without.

    threads = Allowance(memory).threads
    outline, pending = Outline(), Bases()
    flips: list[Integers] = []
    layouts: list[bytes] = []
    with ContainerWriter(path, KIND, VERSION) as writer:
        for frame in reader.map(lambda frame: frame, threads):
            layout = frame.layout
            append_filled(pending, layout, frame.bases, outline.length)
            writer.append("bases", pending.packed()[: len(pending) // 32])
            pending = Bases(pending.codes(len(pending) // 32 * 32, len(pending)))
            # Case stands apart, in the whole reference's positions, for genomes to follow.
            flips.append(np.append(layout.lower.array(), [layout.length] * (len(layout.lower) % 2)))
            flips[-1] = flips[-1].astype(np.int64) + outline.length
            coder = RangeCoder()
            LayoutCoder(coder).code(layout, Longs(), False)
            layouts.append(coder.finish())
            outline.add(layout, frame.size)
        writer.append("bases", pending.packed())
        for frame_flips in flips:
            writer.append("case", frame_flips)
        writer.append("frames", b"".join(layouts))
        write_frame_sizes(writer, [len(coded) for coded in layouts])
        write_contents(writer, [outline])
        writer.finish({"checksum": reader.checksum, "name": name} | ({"chosen": True} if chosen else {}))
    try:
        if Reference(path, path.parent, memory).checksum(threads) != reader.checksum:
            raise DamagedError("the reference did not decode to the bytes that were sent; nothing was stored")
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    warnings = sequence_names(b"".join(outline.headers))[1]
    return Summary(reader.checksum, reader.size, outline.length, len(outline.starts), 1.0, 0, warnings)


class Reference(StoredGenome):
    def __init__(self, path: Path, index_folder: Path, memory: int | None = None) -> None:
        self.path = path
        self.memory = memory
        self.container = Container(path, KIND, VERSION)
        self.identity: str = self.container.parse(lambda: self.container.about["checksum"][:16])
        contents = Contents(self.container)
        if contents.members != 1:
            raise DamagedFileError(path, "holds no single reference")
        super().__init__(contents, 0, self._decode_frame)
        words = self.container.unchecked("bases", np.uint64)
        self.bases = Bases.view(words, int(contents.frame_starts[-1]), self.container.guard)
        self.index = ReferenceIndex(
            self.bases, index_folder / path.name, memory, self.container.release_pages
        )
        self._kmer_path = index_folder / f"{path.name}.kmers"
        self._kmer_file: Container | None = None

    @cached_property
    def case(self) -> Case:
        return Case(self.container.unchecked("case", np.int64), self.container.guard)

    @cached_property
    def kmers(self) -> KmerTable:
        """A short reference's is built anew by each process that needs it."""
        self.container.fetch()
        if len(self.bases) >= kmer_table.STORED:
            return kmer_table.map_kmer_table(self._open_kmers(), self.bases)
        return kmer_table.build_kmer_table(self.bases)

    def build_indexes(self, progress: Callable[[int, int], None] | None = None) -> None:
        # Otherwise the first `add` would take the table's memory.
        if self.memory is None and len(self.bases) >= kmer_table.STORED and not self._kmer_path.exists():
            self.kmers  # noqa: B018
        self.release_pages()
        self.index.build(progress)

    def verify(self) -> None:
        """Check the blob, then its indexes."""
        self.container.verify()
        self.verify_kmers()
        self.index.verify()

    def verify_kmers(self) -> None:
        if self._kmer_file or (len(self.bases) >= kmer_table.STORED and self._kmer_path.exists()):
            self._open_kmers().verify()

    def is_current(self) -> bool:
        return (
            self.container.is_current()
            and (self._kmer_file is None or self._kmer_file.is_current())
            and self.index.is_current()
        )

    def recheck(self) -> None:
        """For long writes: a genome that was coded against damaged bases would not decode after a repair."""
        self.container.recheck()
        if self._kmer_file:
            self._kmer_file.recheck()

    def release_pages(self) -> None:
        """Under a memory bound, give back what has been read of the mapped bases."""
        if self.memory is not None:
            self.container.release_pages()

    def _open_kmers(self) -> Container:
        self._kmer_file = self._kmer_file or open_derived(
            self._kmer_path,
            kmer_table.KIND,
            kmer_table.VERSION,
            lambda: kmer_table.write_kmer_table(self._kmer_path, self.bases),
        )
        return self._kmer_file

    @cached_property
    def _layouts(self) -> CodedFrames:
        return CodedFrames.read(self.container, len(self.frames))

    def _decode_frame(self, frame: int, start: int, end: int) -> tuple[Layout, Bases]:
        layout, origin = self.contents.bare_layout(frame), int(self.contents.frame_starts[frame])
        LayoutCoder(RangeCoder(self._layouts[frame])).code(layout, Longs(), False)
        layout.lower = self.case.between(origin, origin + layout.length)
        bases = Bases()
        bases.extend(self.bases, origin + start, origin + end)
        self.release_pages()
        return layout, bases
