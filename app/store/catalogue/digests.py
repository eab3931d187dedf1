"""Rows of sequences' digests. They leave with their genome or reference."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from genodb._app.runtime.digests import Digest
from genodb._app.store.catalogue.connection import Connection


class Owners(NamedTuple):
    table: str
    digests: str
    link: str  # the column of `digests` that holds an id of `table`


GENOMES = Owners("genomes", "genome_digests", "genome_id")
REFERENCES = Owners("reference_genomes", "reference_digests", "reference_id")
_COLUMNS = ("sequence", "length", "md5_key", "sha_key", "rest")


class DigestRow(NamedTuple):
    owner_id: int
    sequence: int
    digest: Digest


def pending(connection: Connection, owners: Owners) -> list[int]:
    """The ids, ascending, of those that have no digests yet."""
    done = f"SELECT 1 FROM {owners.digests} WHERE {owners.link} = id"
    return connection.column(f"SELECT id FROM {owners.table} WHERE NOT EXISTS ({done}) ORDER BY id")


def add(connection: Connection, owners: Owners, digests: Mapping[int, Sequence[Digest]]) -> None:
    """Takes all of an owner's sequences at once. Owners that have left are passed over."""
    rows = [
        (owner_id, sequence, length, _key(md5), _key(sha), md5[4:] + sha[4:])
        for (owner_id,) in connection.rows_for(f"SELECT id FROM {owners.table} WHERE id IN (...)", digests)
        for sequence, (md5, sha, length) in enumerate(digests[owner_id])
    ]
    connection.insert(owners.digests, (owners.link, *_COLUMNS), rows)


def find(connection: Connection, owners: Owners, wanted: bytes) -> Iterator[DigestRow]:
    """The sequences with this MD5 or truncated SHA-512, oldest first."""
    key = "md5_key" if len(wanted) == 16 else "sha_key"
    query = f"SELECT {owners.link}, {', '.join(_COLUMNS)} FROM {owners.digests} WHERE {key} = ? ORDER BY 1, 2"
    for owner_id, sequence, length, md5_key, sha_key, rest in connection.rows(query, _key(wanted)):
        digest = Digest(_head(md5_key) + rest[:12], _head(sha_key) + rest[12:], length)
        if wanted in (digest.md5, digest.sha):
            yield DigestRow(owner_id, sequence, digest)


def _key(digest: bytes) -> int:
    return int.from_bytes(digest[:4], signed=True)


def _head(key: int) -> bytes:
    return key.to_bytes(4, signed=True)
