"""Rows of sequences' digests. They leave with their genome or reference."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from genodb._app.runtime.digests import Digest
from genodb._app.store.catalogue import digest_prefixes
from genodb._app.store.catalogue.connection import Connection


class Owners(NamedTuple):
    digests: str
    link: str  # the column of `digests` that holds an owner's id
    pending: str  # a query for the `id` of each owner that has no digests yet


GENOMES = Owners("genome_digests", "genome_id", "SELECT genome_id AS id FROM pending_digests")
REFERENCES = Owners(
    "reference_digests",
    "reference_id",
    "SELECT id FROM reference_genomes "
    "WHERE NOT EXISTS (SELECT 1 FROM reference_digests WHERE reference_id = id)",
)
_COLUMNS = ("sequence", "length", "md5_key", "sha_key", "rest")


class DigestRow(NamedTuple):
    owner_id: int
    sequence: int
    digest: Digest | None  # None where only a prefix is kept, and fits


def pending(connection: Connection, owners: Owners) -> list[int]:
    """The ids, ascending, of those that have no digests yet."""
    return connection.column(f"{owners.pending} ORDER BY id")


def add(connection: Connection, owners: Owners, digests: Mapping[int, Sequence[Digest]]) -> None:
    """Takes all of an owner's sequences at once. Owners that have left are passed over."""
    waiting = f"SELECT id FROM ({owners.pending}) AS pending WHERE id IN (...)"
    rows = [
        (owner_id, sequence, length, _key(md5), _key(sha), md5[4:] + sha[4:])
        for (owner_id,) in connection.rows_for(waiting, digests)
        for sequence, (md5, sha, length) in enumerate(digests[owner_id])
    ]
    connection.insert(owners.digests, (owners.link, *_COLUMNS), rows)
    if owners is GENOMES:
        connection.rows_for("DELETE FROM pending_digests WHERE genome_id IN (...)", digests)


def find(connection: Connection, owners: Owners, wanted: bytes) -> list[DigestRow]:
    """The sequences that have, or may have, this MD5 or truncated SHA-512, oldest first."""
    key = "md5_key" if len(wanted) == 16 else "sha_key"
    query = f"SELECT {owners.link}, {', '.join(_COLUMNS)} FROM {owners.digests} WHERE {key} = ?"
    found: dict[tuple[int, int], Digest | None] = {}
    for owner_id, sequence, length, md5_key, sha_key, rest in connection.rows(query, _key(wanted)):
        digest = Digest(_head(md5_key) + rest[:12], _head(sha_key) + rest[12:], length)
        if wanted in (digest.md5, digest.sha):
            found[owner_id, sequence] = digest
    if owners is GENOMES:
        found |= dict.fromkeys(digest_prefixes.candidates(connection, _key(wanted)))
    return [DigestRow(*place, found[place]) for place in sorted(found)]


def _key(digest: bytes) -> int:
    return int.from_bytes(digest[:4], signed=True)


def _head(key: int) -> bytes:
    return key.to_bytes(4, signed=True)
