"""Rows of loose blobs and packs, and the list of files that wait to be deleted."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.coding import pack_ids, unpack_ids
from genodb._app.store.catalogue.connection import Connection

_SELECT = """SELECT b.id, b.file, packed, size, members, live, r.id, r.name, r.file, r.chosen
    FROM blobs b JOIN blob_references ON blob_id = b.id JOIN reference_genomes r ON r.id = reference_id
    {} ORDER BY b.id, position"""
_MEMBERS = "SELECT id, genome_ids FROM blobs WHERE id IN (...)"


class ReferenceLink(NamedTuple):
    id: int
    name: str
    file: str
    chosen: bool = False


class BlobRow(NamedTuple):
    id: int
    file: str
    packed: bool
    size: int
    members: int
    live: int
    references: tuple[ReferenceLink, ...]

    def needs(self, file: str) -> bool:
        return file == self.file or any(file == reference.file for reference in self.references)


def every(connection: Connection) -> list[BlobRow]:
    return _assemble(connection.rows(_SELECT.format("")))


def by_id(connection: Connection, ids: Iterable[int]) -> dict[int, BlobRow]:
    rows = connection.rows_for(_SELECT.format("WHERE b.id IN (...)"), set(ids))
    return {blob.id: blob for blob in _assemble(rows)}


def _assemble(rows: Iterable[Any]) -> list[BlobRow]:
    return [
        BlobRow(blob_id, file, bool(packed), size, members, live, tuple(ReferenceLink(*r[6:]) for r in links))
        for (blob_id, file, packed, size, members, live), links in groupby(rows, itemgetter(slice(6)))
    ]


def add(
    connection: Connection,
    file: str,
    reference_ids: Sequence[int],
    *,
    packed: bool,
    size: int,
    members: int,
    live: int,
) -> int:
    """The caller then points `live` genomes at the id returned."""
    (blob_id,) = counters.allocate_ids(connection, 1)
    row = blob_id, file, packed, size, members, live, pack_ids(np.full(members, -1))
    connection.insert("blobs", (*BlobRow._fields[:-1], "genome_ids"), [row])
    links = [(blob_id, position, reference_id) for position, reference_id in enumerate(reference_ids)]
    connection.insert("blob_references", ("blob_id", "position", "reference_id"), links)
    return blob_id


def genome_ids(connection: Connection, blob_ids: Iterable[int]) -> dict[int, Integers]:
    """For each member of each blob, its genome's id, or -1. No token's limit filters them."""
    rows = connection.rows_for(_MEMBERS, blob_ids)
    return {blob_id: unpack_ids(packed) for blob_id, packed in rows}


def hold(connection: Connection, places: Sequence[tuple[int, int, int]]) -> bool:
    """Whether each is a blob's id, a member of it, and that member's genome."""
    rows = connection.rows_for(_MEMBERS, {one[0] for one in places})
    members = {blob_id: _unpacked(packed) for blob_id, packed in rows}
    try:
        return all(member >= 0 and members[blob][member] == genome for blob, member, genome in places)
    except (LookupError, TypeError):
        return False


@lru_cache(8)
def _unpacked(packed: bytes) -> memoryview:
    return unpack_ids(packed).astype(np.int64).data


def assign(connection: Connection, blob_id: int, genomes: Mapping[int, int]) -> None:
    """Record the genome id of some members of a new blob."""
    ids = genome_ids(connection, [blob_id])[blob_id]
    ids[list(genomes)] = list(genomes.values())
    connection.execute("UPDATE blobs SET genome_ids = ? WHERE id = ?", pack_ids(ids), blob_id)


def release(connection: Connection, departures: Iterable[tuple[int, int]]) -> None:
    """Each is a blob's id, and that of a genome that has left it. Blobs left empty are discarded."""
    left = defaultdict(list)
    for blob_id, genome_id in departures:
        left[blob_id].append(genome_id)
    empty = []
    for blob_id, ids in genome_ids(connection, left).items():
        ids[np.isin(ids, left[blob_id])] = -1
        live = int(np.count_nonzero(ids >= 0))
        connection.execute(
            "UPDATE blobs SET live = ?, genome_ids = ? WHERE id = ?", live, pack_ids(ids), blob_id
        )
        empty += [] if live else [blob_id]
    discard_files(connection, [row.file for row in by_id(connection, empty).values()])
    connection.rows_for("DELETE FROM blobs WHERE id IN (...)", empty)


def files_in_use(connection: Connection) -> set[str]:
    """Those of references too."""
    return set(connection.column("SELECT file FROM blobs UNION ALL SELECT file FROM reference_genomes"))


def discard_files(connection: Connection, files: Sequence[str]) -> None:
    connection.insert("discarded", ["file"], zip(files))


def discarded_files(connection: Connection) -> set[str]:
    """Never one that is in use, as a flipped bit in its name could make it."""
    files = set(connection.column("SELECT file FROM discarded"))
    return files and files - files_in_use(connection)


def forget_discarded(connection: Connection, files: Iterable[str]) -> None:
    connection.rows_for("DELETE FROM discarded WHERE file IN (...)", files)


def apportion(size: int, costs: Sequence[int]) -> list[int]:
    """Shares in proportion to `costs`, which add up to `size`."""
    sums = list(accumulate((max(cost, 1) for cost in costs), initial=0))
    return [size * end // sums[-1] - size * start // sums[-1] for start, end in pairwise(sums)]
