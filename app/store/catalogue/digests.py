"""Rows of sequences' digests. They leave with their genome or reference."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Table, exists, insert, select

from genodb._app.runtime.digests import Digest
from genodb._app.store.catalogue import schema
from genodb._app.store.catalogue.lookup import KEYS, rows_for


class Owners(NamedTuple):
    table: Table
    digests: Table
    link: str  # the column of `digests` that holds an id of `table`


GENOMES = Owners(schema.genomes, schema.genome_digests, "genome_id")
REFERENCES = Owners(schema.references, schema.reference_digests, "reference_id")


class DigestRow(NamedTuple):
    owner_id: int
    sequence: int
    digest: Digest


def pending(connection: Connection, owners: Owners) -> list[int]:
    """The ids, ascending, of those that have no digests yet."""
    ids = owners.table.c.id
    undone = ~exists().where(owners.digests.c[owners.link] == ids)
    return list(connection.scalars(select(ids).where(undone).order_by(ids)))


def add(connection: Connection, owners: Owners, digests: Mapping[int, Sequence[Digest]]) -> None:
    """Takes all of an owner's sequences at once. Owners that have left are passed over."""
    ids = owners.table.c.id
    staying = select(ids).where(ids.in_(KEYS)).with_for_update(read=True, key_share=True)
    rows = [
        {
            owners.link: owner_id,
            "sequence": sequence,
            "length": length,
            "md5_key": _key(md5),
            "sha_key": _key(sha),
            "rest": md5[4:] + sha[4:],
        }
        for (owner_id,) in rows_for(connection, staying, digests)
        for sequence, (md5, sha, length) in enumerate(digests[owner_id])
    ]
    if rows:
        connection.execute(insert(owners.digests), rows)


def find(connection: Connection, owners: Owners, wanted: bytes) -> Iterator[DigestRow]:
    """The sequences with this MD5 or truncated SHA-512, oldest first."""
    table = owners.digests
    key = table.c.md5_key if len(wanted) == 16 else table.c.sha_key
    statement = select(table).where(key == _key(wanted)).order_by(*table.primary_key)
    for owner_id, sequence, length, md5_key, sha_key, rest in connection.execute(statement).all():
        digest = Digest(_head(md5_key) + rest[:12], _head(sha_key) + rest[12:], length)
        if wanted in (digest.md5, digest.sha):
            yield DigestRow(owner_id, sequence, digest)


def _key(digest: bytes) -> int:
    return int.from_bytes(digest[:4], signed=True)


def _head(key: int) -> bytes:
    return key.to_bytes(4, signed=True)
