"""What the benchmarks of one run share: collections, a scratch folder, and the stores built so far."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeVar

from benchmarks.datasets import MAKERS, Collection, Sources, few_people, lay_out, made_once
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
    packing: float = 0  # the seconds of the latest `pack`

    def genodb(self, command: str, *arguments: Argument, feed: Iterable[bytes] = ()) -> Run:
        self.steps[command] = run(*GENODB, command, "--data", self.folder, *arguments, feed=feed, watch=True)
        return self.steps[command]

    def pack(self, *arguments: Argument, feed: Iterable[bytes] = (), digests: bool = True) -> None:
        """`add`, and `compact` for refget's digests. Its time counts only if `add` left genomes loose."""
        self.packing = self.genodb("add", *arguments, feed=feed).seconds
        if json.loads(run(*GENODB, "stats", "--data", self.folder, "--format", "jsonl").output)[
            "loose_genomes"
        ]:
            self.packing += self.genodb("compact").seconds
        elif digests:
            self.genodb("compact")

    @property
    def building(self) -> float:
        """The seconds from an empty folder to a packed store."""
        return self.seconds("add-reference") + self.packing

    def seconds(self, *commands: str) -> float:
        return sum(self.steps[command].seconds for command in commands)

    @property
    def genome_bytes(self) -> int:
        """What the genomes add to blobs/."""
        return bytes_in(self.folder / "blobs") - self.reference_bytes

    def copy(self, folder: Path) -> Self:
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return replace(self, folder=folder, steps=dict(self.steps))


@dataclass(eq=False)
class Bench:
    data: Path
    scratch: Path
    folders: dict[str, Path | None] = field(default_factory=dict)  # that the user names, by collection
    quick: bool = False
    load_seconds: float | None = None
    released: Path | None = None  # a built checkout of release 1.0.0
    haplotypes: int = 0  # of `whole_cohort`
    _stores: dict[tuple[Collection, bool], Store] = field(default_factory=dict)

    def scale(self, full: Item, quick: Item) -> Item:
        return quick if self.quick else full

    def folder(self) -> Path:
        """A new empty one, removed when the run ends."""
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def kept(self, name: str, make: Callable[[Path], object]) -> Path:
        """A folder that later runs use again. It is for inputs and sizes, and never for times."""
        return made_once((self.scratch if self.quick else self.data) / "kept" / name, make)

    def collection(self, name: str) -> Collection:
        """Laid out if it is not there yet. A quick run gets the start of its first few genomes."""
        sources = Sources(self.data / ".packages", self.folders)
        if self.quick and name == "people":
            return lay_out(self.scratch / name, few_people, sources)
        collection = lay_out(self.data / name, MAKERS[name], sources)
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
            store = self.new_store(collection)
            warm(*collection.genomes)
            if packed:
                store.pack(*collection.genomes)
            else:
                store.genodb("add", "--no-pack", *collection.genomes)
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
