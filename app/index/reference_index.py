"""The index of one reference."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from app.formats._bases import Bases
from app.formats.arrays import Integers, Octets
from app.formats.container import Container, ContainerWriter, DamagedFileError
from app.index.suffix_array import SuffixArray, write_suffix_array


class ReferenceIndex:
    def __init__(
        self,
        bases: Bases,
        stem: Path,
        memory: int | None = None,
        release_pages: Callable[[], None] | None = None,
    ) -> None:
        self._bases = bases
        self._path = stem.with_name(f"{stem.name}.tree0")

    @cached_property
    def _container(self) -> Container:
        try:
            return Container(self._path, b"t", 0)
        except DamagedFileError:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with ContainerWriter(self._path, b"t", 0) as writer:
                write_suffix_array(writer, self._bases)
                writer.finish({}, durable=False)
            return Container(self._path, b"t", 0)

    @cached_property
    def _array(self) -> SuffixArray:
        return SuffixArray(self._container)

    def build(self, progress: Callable[[int, int], None] | None = None) -> None:
        length = self._array.rows.length
        if progress:
            progress(length, length)

    def count(self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0) -> Integers:
        return self._array.count(sets, starts, lengths, mismatches)

    def locate(
        self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0
    ) -> tuple[Integers, Integers]:
        return self._array.locate(sets, starts, lengths, mismatches)

    def verify(self) -> None:
        self._container.verify()

    def is_current(self) -> bool:
        return "_container" not in self.__dict__ or self._container.is_current()
