"""Rows of genomes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from genodb._app.store.catalogue import blobs, cohorts, counters, name_pages, seals
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.connection import Connection, storable

FINGERPRINT_MARK = b"?"  # before 16 bytes that stand in for a checksum, so that they equal none


class GenomeRow(NamedTuple):
    id: int
    name: str
    blob_id: int
    member: int
    stored_bytes: int
    blocks: int
    checksum: bytes  # or a fingerprint: show it only through `archive.checksums`
    fasta_bytes: int
    bases: int
    unmatched_bases: int
    sequence_count: int
    method: str
    added: int


class Move(NamedTuple):
    """A genome's place in another blob, and its cost there."""

    genome: int
    source: int  # the blob that it leaves
    new_member: int
    new_stored_bytes: int
    new_blocks: int
    new_method: str


class Totals(NamedTuple):
    genomes: int
    blocks: int
    unmatched_bases: int
    bases: int
    fasta_bytes: int


_COLUMNS = ("id", *GenomeRow._fields[2:])
_USUAL_METHOD = "default"  # stored as an empty text


def by_name(connection: Connection, names: Iterable[str]) -> dict[str, GenomeRow]:
    query = f"SELECT name, {', '.join(_COLUMNS)} FROM genome_names JOIN genomes ON id = genome_id"
    rows = connection.rows_for(f"{query} WHERE name IN (...)", storable(names))
    if name_pages.look_up(connection, [row[1] for row in rows]) != [row[0] for row in rows]:
        raise damaged("its two lists of names differ")
    return {row.name: row for row in _placed(connection, [_named(row[0], row[1:]) for row in rows])}


def hidden_names(connection: Connection, names: Collection[str]) -> set[str]:
    """Those that belong to genomes which this connection may not see. A name is unique in the archive."""
    if not connection.limit:
        return set()
    return by_name(connection.unlimited(), names).keys() - by_name(connection, names).keys()


def by_id(connection: Connection, ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id, without those that are gone."""
    rows = sorted(connection.rows_for(f"SELECT {', '.join(_COLUMNS)} FROM genomes WHERE id IN (...)", ids))
    names = name_pages.look_up(connection, [row[0] for row in rows])
    return _placed(connection, list(map(_named, names, rows)))


def as_stored(connection: Connection, names: Mapping[int, str]) -> dict[int, GenomeRow]:
    """Every row by its id, without a look at another table."""
    rows = connection.rows(f"SELECT {', '.join(_COLUMNS)} FROM genomes")
    return {row[0]: _named(names[row[0]], row) for row in rows}


def _placed(connection: Connection, rows: list[GenomeRow]) -> list[GenomeRow]:
    """A flipped bit in a row would give another genome's text, and compaction would make that final."""
    if not blobs.hold(connection, [(row.blob_id, row.member, row.id) for row in rows]):
        raise damaged("its two lists of each blob's genomes differ")
    return rows


def in_blobs(connection: Connection, blob_ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id."""
    members = blobs.genome_ids(connection, blob_ids).values()
    return by_id(connection, (one for ids in members for one in ids[ids >= 0].tolist()))


def _named(name: str, row: Sequence[Any]) -> GenomeRow:
    return GenomeRow._make((row[0], name, *row[1:-2], row[-2] or _USUAL_METHOD, row[-1]))


def _stored(method: str) -> str:
    return "" if method == _USUAL_METHOD else method


def names_near(connection: Connection, name: str, count: int) -> list[str]:
    """The names that sort just before and after `name`."""
    key = next(storable([name]), "")
    names = [
        *connection.column(
            "SELECT name FROM genome_names WHERE name < ? ORDER BY name DESC LIMIT ?", key, count
        ),
        *connection.column("SELECT name FROM genome_names WHERE name > ? ORDER BY name LIMIT ?", key, count),
    ]
    if not all(isinstance(one, str) for one in names):
        raise damaged("a name is no text")
    return names


def totals_by_blob(connection: Connection) -> dict[int, Totals]:
    sums = ", ".join(f"sum({field})" for field in Totals._fields[1:])
    rows = connection.rows(f"SELECT blob_id, count(*), {sums} FROM genomes GROUP BY blob_id")
    return {blob_id: Totals(*map(int, totals)) for blob_id, *totals in rows}


def add(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    stored = ((row.id, *row[2:-2], _stored(row.method), row.added) for row in rows)
    connection.insert("genomes", _COLUMNS, stored)
    connection.insert("genome_names", ("name", "genome_id"), ((row.name, row.id) for row in rows))
    connection.insert("pending_digests", ["genome_id"], ((row.id,) for row in rows))
    name_pages.put(connection, {row.id: row.name for row in rows})
    members: dict[int, dict[int, int]] = defaultdict(dict)
    for row in rows:
        members[row.blob_id][row.member] = row.id
    for blob_id, ids in members.items():
        blobs.assign(connection, blob_id, ids)


def move(connection: Connection, moves: Sequence[Move], blob_id: int) -> None:
    if moves:
        connection.execute_many(
            "UPDATE genomes SET blob_id = ?, member = ?, stored_bytes = ?, blocks = ?, method = ? "
            "WHERE id = ?",
            ((blob_id, *one[2:-1], _stored(one.new_method), one.genome) for one in moves),
        )
        blobs.assign(connection, blob_id, {one.new_member: one.genome for one in moves})
        blobs.release(connection, ((one.source, one.genome) for one in moves))


def is_pending(checksum: bytes) -> bool:
    return len(checksum) != 16


def without_checksum(connection: Connection) -> list[GenomeRow]:
    """In ascending id."""
    return by_id(connection, connection.column("SELECT id FROM genomes WHERE length(checksum) <> 16"))


def set_checksums(connection: Connection, checksums: Mapping[int, bytes]) -> None:
    """By genome id. Call it within a `change`, since processes remember rows until the next."""
    connection.execute_many(
        "UPDATE genomes SET checksum = ? WHERE id = ?", zip(checksums.values(), checksums, strict=True)
    )


def rename(connection: Connection, row: GenomeRow, name: str) -> None:
    connection.execute("UPDATE genome_names SET name = ? WHERE name = ?", name, row.name)
    name_pages.put(connection, {row.id: name})
    counters.note_removal(connection)  # so that compaction leaves no trace of the old name


def succeed(connection: Connection, old: Mapping[int, GenomeRow], rows: Sequence[GenomeRow]) -> None:
    """Add `rows`. Each whose id is in `old` replaces that genome, and inherits its cohorts and metadata.

    It has an id of its own, since digests, checksums and packs may be under way for the old one's.
    """
    whole, heirs = connection.unlimited(), {row.id: heir for heir, row in old.items()}
    seals.require_cells(whole, heirs)  # Or the heir's rows would give damaged values a new seal.
    cells = whole.rows_for(
        "SELECT genome_id, column_id, value FROM metadata_values WHERE genome_id IN (...)", heirs
    )
    held = cohorts.holding(whole, heirs) if heirs else []
    joining = {row.id: {heirs[one] for one in ids} for row, ids in held if ids}
    remove(connection, list(old.values()))
    add(connection, rows)
    inherited = [(heirs[genome_id], *cell) for genome_id, *cell in cells]
    whole.insert("metadata_values", ("genome_id", "column_id", "value"), inherited)
    for cohort_id, ids in joining.items():
        cohorts.change(whole, cohort_id, ids, set())


def remove(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    if rows:
        ids = {row.id for row in rows}
        cohorts.leave_all(connection, ids)
        connection.rows_for("DELETE FROM genomes WHERE id IN (...)", ids)
        connection.rows_for("DELETE FROM genome_names WHERE name IN (...)", (row.name for row in rows))
        name_pages.put(connection, dict.fromkeys(ids, ""))
        blobs.release(connection, ((row.blob_id, row.id) for row in rows))
        counters.note_removal(connection)


def mark_strays(connection: Connection, ids: Iterable[int]) -> None:
    """They were added with no reference named, and matched none. Later kin may give them one."""
    connection.insert("strays", ["genome_id"], zip(ids))


def latest_strays(connection: Connection, fewest_bases: int, most_bases: int, count: int) -> list[GenomeRow]:
    """The newest first."""
    query = "SELECT id FROM strays JOIN genomes ON id = genome_id WHERE bases BETWEEN ? AND ?"
    ids = connection.column(f"{query} ORDER BY genome_id DESC LIMIT ?", fewest_bases, most_bases, count)
    return by_id(connection, ids)[::-1]


def settle_stray(connection: Connection, genome_id: int, unmatched_bases: int) -> None:
    """It has moved to a reference that it matches."""
    connection.execute("DELETE FROM strays WHERE genome_id = ?", genome_id)
    connection.execute("UPDATE genomes SET unmatched_bases = ? WHERE id = ?", unmatched_bases, genome_id)
