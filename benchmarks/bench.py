"""What the benchmarks of one run share: collections, a scratch folder, and the stores built so far."""

import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeVar

from benchmarks.datasets import Collection, lay_out
from benchmarks.processes import GENODB, Argument, Run, run, warm

QUICK_GENOMES = 12
QUICK_BYTES = 4_000_000  # of each file

Item = TypeVar("Item")


def bytes_in(*paths: Path) -> int:
    return sum(bytes_in(*path.iterdir()) if path.is_dir() else path.stat().st_size for path in paths)


@dataclass
class Store:
    """A data folder, and the steps that made it."""

    folder: Path
    steps: dict[str, Run] = field(default_factory=dict)  # the latest run of each command
    reference_bytes: int = 0

    def genodb(self, command: str, *arguments: Argument, feed: Iterable[bytes] = ()) -> Run:
        self.steps[command] = run(*GENODB, command, "--data", self.folder, *arguments, feed=feed, watch=True)
        return self.steps[command]

    def seconds(self, *commands: str) -> float:
        return sum(self.steps[command].seconds for command in commands)

    @property
    def genome_bytes(self) -> int:
        """What the genomes add to blobs/."""
        return bytes_in(self.folder / "blobs") - self.reference_bytes

    def copy(self, folder: Path) -> Self:
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return replace(self, folder=folder, steps=dict(self.steps))


class Bench:
    def __init__(
        self,
        data: Path,
        scratch: Path,
        sars2: Path | None = None,
        quick: bool = False,
        load_seconds: float | None = None,
    ) -> None:
        self.load_seconds = load_seconds
        self.data, self.scratch, self.sars2, self.quick = data, scratch, sars2, quick
        self._stores: dict[tuple[Collection, bool], Store] = {}

    def scale(self, full: Item, quick: Item) -> Item:
        return quick if self.quick else full

    def folder(self) -> Path:
        """A new empty one, removed when the run ends."""
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def collection(self, name: str) -> Collection:
        """Laid out if it is not there yet. A quick run gets the start of its first few genomes."""
        collection = lay_out(self.data, name, self.sars2)
        return _sample(collection, self.scratch / name) if self.quick else collection

    def new_store(self, collection: Collection) -> Store:
        """The caller's own, with the reference alone, which is named after the collection."""
        store = Store(self.folder())
        warm(collection.reference)
        store.genodb("add-reference", collection.name, collection.reference)
        store.reference_bytes = store.genome_bytes
        return store

    def store(self, collection: Collection, packed: bool = True) -> Store:
        """Built once a run and shared, so change only a copy."""
        if (collection, packed) not in self._stores:
            if packed:
                store = self.store(collection, packed=False).copy(self.folder())
                store.genodb("compact")
            else:
                store = self.new_store(collection)
                warm(*collection.genomes)
                store.genodb("add", *collection.genomes)
            self._stores[collection, packed] = store
        return self._stores[collection, packed]


def _sample(collection: Collection, folder: Path) -> Collection:
    if not folder.exists():
        (folder / "genomes").mkdir(parents=True)
        for path in (collection.reference, *collection.genomes[:QUICK_GENOMES]):
            with path.open("rb") as file:
                text = file.read(QUICK_BYTES) + file.readline()
            (folder / path.relative_to(collection.folder)).write_bytes(text)
        for path in collection.folder.glob("*.vcf.gz"):
            shutil.copy(path, folder)
    return Collection.at(folder)
