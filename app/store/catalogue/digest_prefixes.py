"""Keeps only the start of the digests of genomes' short sequences: 8 bytes in place of 90.

A prefix names candidates, and hashing them tells which one is meant. Both kinds of digest share one sorted
list of (prefix, genome id, sequence), cut into runs so that a look-up reads one row.
"""

from itertools import chain, pairwise

import numpy as np

from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue.coding import pack_numbers, unpack_numbers
from genodb._app.store.catalogue.connection import Connection

SHORT = 1 << 17  # Fewer letters take less time to hash than a request takes to answer.
DROPPED_BITS = 4  # of a key's 32. Among a million sequences, 1 unknown digest in 130 has a candidate.
RUN_ENTRIES = 2048
_WHOLE = "FROM genome_digests WHERE length < ?"


def candidates(connection: Connection, key: int) -> list[tuple[int, int]]:
    """Genome ids and sequence numbers. The genomes may be hidden, or gone."""
    prefix = key >> DROPPED_BITS
    query = "SELECT entries FROM digest_prefixes WHERE last_prefix >= ? ORDER BY last_prefix LIMIT 1"
    if (run := connection.value(query, prefix)) is None:
        return []
    entries = _unpack(run)
    return list(map(tuple, entries[entries[:, 0] == prefix, 1:].tolist()))


def is_outgrown(connection: Connection) -> bool:
    """Whether enough whole digests wait to be worth writing all runs again."""
    waiting = connection.value(f"SELECT count(*) {_WHOLE}", SHORT)
    return bool(waiting * 64 > (connection.value("SELECT sum(size) FROM digest_prefixes") or 0))


def rewrite(connection: Connection) -> None:
    """Take in the whole digests of short sequences, and leave out genomes that are gone."""
    rows = connection.stream(f"SELECT md5_key, sha_key, genome_id, sequence {_WHOLE}", SHORT)
    whole = np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, 4)
    whole[:, :2] >>= DROPPED_BITS
    runs = map(_unpack, connection.column("SELECT entries FROM digest_prefixes"))
    entries = np.concatenate([whole[:, [0, 2, 3]], whole[:, 1:], *runs])
    entries = entries[np.isin(entries[:, 1], connection.column("SELECT id FROM genomes"))]
    entries = entries[np.lexsort(entries.T[::-1])]
    prefixes = entries[:, 0]
    cuts = sorted({*prefixes.searchsorted(prefixes[::RUN_ENTRIES]).tolist(), len(entries)})
    connection.execute(f"DELETE {_WHOLE}", SHORT)
    connection.execute("DELETE FROM digest_prefixes")
    connection.insert(
        "digest_prefixes",
        ("last_prefix", "size", "entries"),
        ((int(prefixes[end - 1]), end - start, _pack(entries[start:end])) for start, end in pairwise(cuts)),
    )


def _pack(entries: Integers) -> bytes:
    return pack_numbers(np.concatenate([np.diff(entries[:, 0], prepend=0), entries[:, 1], entries[:, 2]]))


def _unpack(packed: bytes) -> Integers:
    columns = unpack_numbers(packed).reshape(3, -1)
    columns[0] = columns[0].cumsum()
    return columns.T
