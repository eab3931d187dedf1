"""Works out what the files of blobs/ hold, with whatever help an old catalogue can give."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from genodb._app.archive.folder import Entry, Folder, owner_of
from genodb._app.archive.names import LONGEST_NAME, check_name, listing
from genodb._app.archive.progress import Progress
from genodb._app.compress._blocks import Blocks
from genodb._app.formats.sequences._layout import Layout
from genodb._app.operations.upkeep.salvage import Salvage
from genodb._app.runtime.arrays import running_sum
from genodb._app.runtime.container import Container, DamagedFileError
from genodb._app.runtime.mappings import cuts_before, run_uncut
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.blob import Blob
from genodb._app.store.catalogue.genomes import GenomeRow, is_pending
from genodb._app.store.catalogue.references import ReferenceRow
from genodb._app.store.labels import header_name, read_labels
from genodb._app.store.loose import loose_blob
from genodb._app.store.packs import pieces
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references import reference
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError, InvalidInputError

_KINDS = {module.KIND: module.VERSION for module in (reference, loose_blob, pieces)}


class Found(NamedTuple):
    """A genome. Its row lacks its ids."""

    row: GenomeRow
    file: str
    rank: tuple[int, int]  # in the order of adding
    is_listed: bool  # in the old catalogue
    is_guess: bool  # its name, which is then its first header's


class FoundBlob(NamedTuple):
    packed: bool
    size: int
    members: int
    references: list[str]  # files


@dataclass
class Inventory:
    folder: Folder
    old: Salvage
    progress: Progress
    references: list[ReferenceRow] = field(default_factory=list)
    blobs: dict[str, FoundBlob] = field(default_factory=dict)
    genomes: list[Found] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _opened: dict[str, Reference] = field(default_factory=dict)

    def take(self, files: dict[str, Entry]) -> None:
        """Newest first: where two have one name, the newer replaced the other, or packed it."""
        kinds = {}
        for file in sorted(files, key=lambda file: (files[file].changed, len(file), file), reverse=True):
            try:
                if (head := self._head(file))[0] == reference.KIND:
                    self._take_reference(file, files[file])
                else:
                    kinds[file] = head
            except DamagedError as error:
                self._give_up(file, error)
        self.references.reverse()
        # A fingerprint would not show that an unlisted blob holds the same genome.
        exact = not kinds.keys() <= self.old.blobs.keys()
        for done, (file, head) in enumerate(kinds.items()):
            self.progress("reading blobs", done, len(kinds))
            try:
                read = partial(self._read_blob, file, files[file], *head, exact=exact)
                self.genomes += run_uncut(read, cuts_before())
            except DamagedError as error:
                self.blobs.pop(file, None)
                self._give_up(file, error)
        self._settle_names()

    def _head(self, file: str) -> tuple[bytes, list[str]]:
        """Its kind, and the identities of its references."""
        path = self.folder.blobs / file
        kind = next(self.folder.read(path), b"")[6:7]
        if kind not in _KINDS:
            raise DamagedFileError(path, "is no blob, or is damaged at its start")
        container = Container(path, kind, _KINDS[kind])
        container.verify()
        return kind, container.about.get("references", [])

    def _give_up(self, file: str, error: DamagedError) -> None:
        cause = str(error).partition(";")[0].removeprefix(file).strip()
        self.unreadable.append(
            f"blobs/{file} {cause if isinstance(error, DamagedFileError) else 'is malformed'}"
        )

    def _take_reference(self, file: str, entry: Entry) -> None:
        opened = Reference(self.folder.blobs / file, self.folder.index)
        if (checksum := opened.checksum()) != opened.container.about["checksum"]:
            raise DamagedFileError(opened.path, "does not decode to what was uploaded")
        row = (self.old.references or {}).get(file)
        if row is None:
            name = opened.container.about.get("name") or _usable(header_name(opened.contents, 0), file)
            facts = opened.size, entry.size, len(opened.bases), len(opened.sequences.names)
            row = ReferenceRow(0, name, file, bytes.fromhex(checksum), *facts, entry.changed // 10**9)
            row = row._replace(chosen=opened.container.about.get("chosen", False))
            if not opened.container.about.get("name"):
                self.warnings.append(f"a reference is named {name!r}, after its first header")
        taken = {other.name: other.checksum for other in self.references}
        if taken.get(row.name) != row.checksum:  # or it is the copy that a repair replaced
            self.references.append(row._replace(name=_free(row.name, taken)))
            self._opened[file] = opened

    def _read_blob(
        self, file: str, entry: Entry, kind: bytes, needs: list[str], *, exact: bool
    ) -> list[Found]:
        path, old = self.folder.blobs / file, self.old
        linked = [one for one in (old.links or {}).get(file, ()) if one in self._opened]
        by_identity = {self._opened[one].identity: one for one in (*self._opened, *linked)}
        if not by_identity.keys() >= set(needs):
            raise DamagedFileError(path, "needs a reference that is missing or damaged")
        links = [by_identity[identity] for identity in needs]
        used = [self._opened[one] for one in links]
        packed = kind == pieces.KIND
        blob = _open_pack(self.folder, file, used) if packed else loose_blob.LooseBlob(path, used)
        self.blobs[file] = FoundBlob(packed, entry.size, blob.members, links)
        listed, labels = old.blobs.get(file), read_labels(blob.container, blob.contents)
        ids = listed.ids if listed and (listed.size, len(listed.ids)) == (entry.size, blob.members) else None

        def find(member: int) -> Found:
            genome_id = ids[member] if ids else -1
            row = (old.genomes or {}).get(genome_id)
            name = (old.names or {}).get(genome_id) or (labels[member] if labels else "")
            if row is None or (exact and is_pending(row.checksum)):
                row = _measure(blob, member, entry.changed // 10**9)
            rank = (0, genome_id) if ids else (1, entry.changed)
            row = row._replace(name=name or _usable(header_name(blob.contents, member), file), member=member)
            return Found(row, file, rank, ids is not None, not name)

        members = [member for member in range(blob.members) if not ids or ids[member] >= 0]
        threads = threads_for(int(blob.contents.member_starts[-1]), blob.members)
        return list(ordered_map(find, members, threads))

    def _settle_names(self) -> None:
        """Drops the copies that a compaction had yet to delete. Any other genome keeps a name of its own."""
        kept: dict[tuple[str, bytes, str, int], Found] = {}
        for found in self.genomes:
            place = (found.file, found.row.member) if found.is_guess else ("", 0)
            first = kept.setdefault(key := (found.row.name, found.row.checksum, *place), found)
            kept[key] = first._replace(rank=min(first.rank, found.rank))
        wanted, taken, moved = {found.row.name for found in kept.values()}, set[str](), []
        numbers: dict[str, Iterator[int]] = {}
        self.genomes = []
        for found in sorted(kept.values(), key=lambda found: found.is_guess):
            name = found.row.name
            if name in taken:
                wanted.add(name := _free(name, wanted, numbers.setdefault(name, count(2))))
                moved += [] if found.is_guess else [name]
            taken.add(name)
            self.genomes.append(found._replace(row=found.row._replace(name=name)))
        self.genomes = _in_order(self.genomes)
        if moved:
            self.warnings.append(
                f"newer genomes took the names of these, which had been replaced, renamed or removed: "
                f"{listing(moved)}"
            )
        if guessed := [found.row.name for found in self.genomes if found.is_guess]:
            self.warnings.append(
                f"format 1 kept no names in blobs, so these are named after their first headers: "
                f"{listing(guessed)}"
            )


def finished_files(folder: Folder, old: Salvage) -> dict[str, Entry]:
    entries = folder.entries(folder.blobs).items()
    return {
        file: one for file, one in entries if owner_of(file) == file and file not in (old.discarded or ())
    }


def _in_order(genomes: list[Found]) -> list[Found]:
    """Of adding, as far as that is known. A pack's members must keep their own order."""
    ranked: list[Found] = []
    for found in sorted(genomes, key=lambda found: (found.file, found.row.member), reverse=True):
        follower = ranked[-1] if ranked and ranked[-1].file == found.file else found
        ranked.append(found._replace(rank=min(found.rank, follower.rank)))
    return sorted(ranked, key=lambda found: (found.rank, found.file, found.row.member))


def _open_pack(folder: Folder, file: str, references: list[Reference]) -> Pack:
    pack = Pack(folder.blobs / file, references, folder.index)
    try:
        pack.verify()
    except DamagedFileError:  # The blob has passed, so it is an index.
        folder.delete(folder.index, [name for name in folder.names(folder.index) if owner_of(name) == file])
        pack = Pack(folder.blobs / file, references, folder.index)
    return pack


def _measure(blob: Blob, member: int, added: int) -> GenomeRow:
    genome, (outline, layouts, blocks) = blob.genome(member), blob.parsed(member)
    return GenomeRow(
        id=0,
        name="",
        blob_id=0,
        member=member,
        stored_bytes=0,
        blocks=len(blocks),
        checksum=bytes.fromhex(genome.checksum(1 if blob.members > 1 else None)),
        fasta_bytes=genome.size,
        bases=outline.length,
        unmatched_bases=_unmatched(layouts, blocks),
        sequence_count=len(outline.starts),
        method="default",
        added=added,
    )


def _unmatched(layouts: list[Layout], blocks: Blocks) -> int:
    """The known bases that no reference gives."""
    origins = running_sum([layout.length for layout in layouts])
    masks = [one.masks.array().reshape(-1, 3)[:, :2] + at for one, at in zip(layouts, origins, strict=False)]
    edges, table = np.concatenate([np.zeros((1, 2), np.int64), *masks]), blocks.table()
    masked_before = np.repeat(running_sum(edges[:, 1] - edges[:, 0]), 2)[1:-1]
    masked = np.diff(np.interp(running_sum(table[:, 2]), edges.ravel(), masked_before))
    return round(float((table[:, 2] - masked)[table[:, 0] < 0].sum()))


def _usable(name: str, file: str) -> str:
    try:
        check_name("genome", name)
    except InvalidInputError:
        return file
    return name


def _free(name: str, taken: Collection[str], numbers: Iterable[int] | None = None) -> str:
    others = (f"{name[: LONGEST_NAME - 10]}~{number}" for number in numbers or count(2))
    return next(other for other in others if other not in taken) if name in taken else name
