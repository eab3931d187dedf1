"""What loose blobs and packs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.frames import Cases
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import Container, DamagedFileError
from genodb._app.store.contents import Contents, Outline
from genodb._app.store.genome import StoredGenome
from genodb._app.store.references.reference import Reference


def describe_references(references: Sequence[Reference]) -> dict[str, list[str]]:
    """For a blob's directory, so that it is never decoded against the wrong references."""
    return {"references": [reference.identity for reference in references]}


def open_blob_file(path: Path, kind: bytes, version: int, references: Sequence[Reference]) -> Container:
    container = Container(path, kind, version)
    if container.about.get("references") != describe_references(references)["references"]:
        raise DamagedFileError(path, "was written against other references")
    return container


class Parsed(NamedTuple):
    """A genome as it passes from one blob to another."""

    outline: Outline
    layouts: list[Layout]
    blocks: Blocks


class Blob(ABC):
    """Genomes, called members and numbered from 0, that are stored against the same references."""

    def __init__(self, path: Path, kind: bytes, version: int, references: Sequence[Reference]) -> None:
        self.path = path
        self.references = tuple(references)
        self.reference_bases = [reference.bases for reference in references]
        self.container = open_blob_file(path, kind, version, references)

    @cached_property
    def cases(self) -> Cases:
        return [reference.case for reference in self.references]

    @cached_property
    def contents(self) -> Contents:
        return Contents(self.container)

    @property
    def members(self) -> int:
        return self.contents.members

    def genome(self, member: int) -> StoredGenome:
        return StoredGenome(self.contents, member, self._decode_frame)

    def verify(self) -> None:
        self.container.verify()

    def is_current(self) -> bool:
        return self.container.is_current()

    def recheck(self) -> None:
        self.container.recheck()

    @abstractmethod
    def blocks(self, member: int) -> Blocks:
        """All of a member's blocks. What they hold under its masks is arbitrary."""

    @abstractmethod
    def parsed(self, member: int) -> Parsed: ...

    @abstractmethod
    def extract(self, starts: Integers, ends: Integers) -> Strings:
        """Ranges of the blob's positions, each within one member, as A, C, G, T and N."""

    @abstractmethod
    def _decode_frame(self, frame: int, start: int, end: int) -> tuple[Layout, Bases]: ...
