"""Rows of loose blobs and packs, and the list of files that wait to be deleted."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, union_all, update

from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.lookup import KEYS, execute_for, rows_for
from genodb._app.store.catalogue.schema import blob_references, blobs, discarded, references

_EVERY = (
    select(blobs, references.c.id, references.c.name, references.c.file)
    .join_from(blobs, blob_references)
    .join(references)
    .order_by(blobs.c.id, blob_references.c.position)
)
_BY_ID = _EVERY.where(blobs.c.id.in_(KEYS))


class ReferenceLink(NamedTuple):
    id: int
    name: str
    file: str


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
    return _assemble(connection.execute(_EVERY).all())


def by_id(connection: Connection, ids: Iterable[int]) -> dict[int, BlobRow]:
    return {blob.id: blob for blob in _assemble(rows_for(connection, _BY_ID, set(ids)))}


def _assemble(rows: Iterable[Any]) -> list[BlobRow]:
    width = len(blobs.c)
    return [
        BlobRow._make((*blob, tuple(ReferenceLink(*row[width:]) for row in links)))
        for blob, links in groupby(rows, itemgetter(slice(width)))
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
    row = {"id": blob_id, "file": file, "packed": packed, "size": size, "members": members, "live": live}
    connection.execute(insert(blobs), row)
    links = [
        {"blob_id": blob_id, "position": position, "reference_id": reference_id}
        for position, reference_id in enumerate(reference_ids)
    ]
    connection.execute(insert(blob_references), links)
    return blob_id


def release(connection: Connection, blob_ids: Iterable[int]) -> None:
    """One genome has left a blob for each time that its id is given. Blobs left empty are discarded."""
    losses = Counter(blob_ids)
    connection.execute(
        update(blobs).where(blobs.c.id == bindparam("blob")).values(live=blobs.c.live - bindparam("lost")),
        [{"blob": blob_id, "lost": lost} for blob_id, lost in losses.items()],
    )
    discard_files(connection, connection.scalars(select(blobs.c.file).where(blobs.c.live == 0)).all())
    connection.execute(delete(blobs).where(blobs.c.live == 0))


def files_in_use(connection: Connection) -> set[str]:
    """Those of references too."""
    return set(connection.scalars(union_all(select(blobs.c.file), select(references.c.file))))


def discard_files(connection: Connection, files: Sequence[str]) -> None:
    if files:
        connection.execute(insert(discarded), [{"file": file} for file in files])


def discarded_files(connection: Connection) -> set[str]:
    return set(connection.scalars(select(discarded.c.file)))


def forget_discarded(connection: Connection, files: Iterable[str]) -> None:
    execute_for(connection, delete(discarded).where(discarded.c.file.in_(KEYS)), files)


def apportion(size: int, costs: Sequence[int]) -> list[int]:
    """Shares in proportion to `costs`, which add up to `size`."""
    sums = list(accumulate((max(cost, 1) for cost in costs), initial=0))
    return [size * end // sums[-1] - size * start // sums[-1] for start, end in pairwise(sums)]
