"""The tables as they are today, each after those it points to. A change needs a migration and a REVISION."""

from typing import NamedTuple

REVISION = "0002"

NUMBER = "BIGINT NOT NULL"
SMALL_NUMBER = "INTEGER NOT NULL"
TEXT = "TEXT NOT NULL"
BYTES = "BLOB NOT NULL"
FLAG = "BOOLEAN NOT NULL"
ID = "ID NOT NULL"
NAME = f"{TEXT} UNIQUE"


class Table(NamedTuple):
    columns: dict[str, str]
    key: str = "id"


def _part_of(table: str) -> str:
    return f"{ID} REFERENCES {table} (id) ON DELETE CASCADE"


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, NUMBER)


# Only the first four bytes of each digest are indexed. `rest` holds the MD5's others, then the SHA's.
_DIGEST = {**_numbers("sequence", "length"), "md5_key": SMALL_NUMBER, "sha_key": SMALL_NUMBER, "rest": BYTES}

TABLES = {
    # One row. Each change raises `generation`. `next_id` serves every table, so that no id is used twice.
    "state": Table(_numbers("generation", "next_id", "removals", "purged_removals"), key=""),
    # `chosen` is set where `add` made it of a genome, and not where a user gave it.
    "reference_genomes": Table(
        {"id": ID, "name": NAME, "file": TEXT, "checksum": BYTES}
        | _numbers("fasta_bytes", "stored_bytes", "bases", "sequence_count", "added")
        | {"chosen": FLAG}
    ),
    # `genome_ids` has each member's genome, or -1. `live` counts the former, and only falls.
    "blobs": Table(
        {"id": ID, "file": TEXT, "packed": FLAG, **_numbers("size", "members", "live"), "genome_ids": BYTES}
    ),
    "blob_references": Table(
        {"blob_id": _part_of("blobs"), "position": SMALL_NUMBER}
        | {"reference_id": f"{ID} REFERENCES reference_genomes (id)"},
        key="blob_id, position",
    ),
    "genomes": Table(
        {"id": ID, "blob_id": ID, **_numbers("member", "stored_bytes", "blocks"), "checksum": BYTES}
        | _numbers("fasta_bytes", "bases", "unmatched_bases", "sequence_count")
        | {"method": TEXT, "added": NUMBER}
    ),
    # From a name to its id, and back. As a column with an index, each name would lie twice in full.
    "genome_names": Table({"name": TEXT, "genome_id": ID}, key="name"),
    "name_pages": Table({"id": ID, "generation": NUMBER, "names": BYTES}),
    # `genome_ids` repeats `cohort_members`, to be read at once. `revision` rises when it changes.
    "cohorts": Table({"id": ID, "name": NAME, "revision": NUMBER, "genome_ids": BYTES}),
    "cohort_members": Table(
        {"cohort_id": _part_of("cohorts"), "genome_id": _part_of("genomes")}, key="cohort_id, genome_id"
    ),
    "metadata_columns": Table({"id": ID, "name": NAME}),
    "metadata_values": Table(
        {"column_id": _part_of("metadata_columns"), "genome_id": _part_of("genomes"), "value": TEXT},
        key="column_id, genome_id",
    ),
    "genome_digests": Table({"genome_id": _part_of("genomes"), **_DIGEST}, key="genome_id, sequence"),
    "pending_digests": Table({"genome_id": _part_of("genomes")}, key="genome_id"),
    "strays": Table({"genome_id": _part_of("genomes")}, key="genome_id"),
    "digest_prefixes": Table({"last_prefix": ID, "size": NUMBER, "entries": BYTES}, key="last_prefix"),
    "reference_digests": Table(
        {"reference_id": _part_of("reference_genomes"), **_DIGEST}, key="reference_id, sequence"
    ),
    # Files of blobs/ that nothing needs any more, listed until they are deleted.
    "discarded": Table({"file": TEXT}, key="file"),
    # `outcome` is JSON: the result, or the error. `token_id` is of the limited token that started it.
    "jobs": Table(
        {"id": TEXT, "kind": TEXT, "state": TEXT, "stage": TEXT, "done": NUMBER, "total": "BIGINT"}
        | {"outcome": "TEXT", **_numbers("started", "updated"), "token_id": "BIGINT"}
    ),
    "tokens": Table(
        {"id": ID, "name": TEXT, "digest": BYTES, "cursor_key": BYTES, "scope": TEXT}
        | {"created": NUMBER, "revoked": "BIGINT"}
    ),
    # By name, so that deleting a cohort never lifts a limit.
    "token_cohorts": Table(
        {"token_id": f"{ID} REFERENCES tokens (id)", "cohort": TEXT}, key="token_id, cohort"
    ),
}

INDEXES = {
    "cohort_members_by_genome": "cohort_members (genome_id)",
    "metadata_values_by_genome": "metadata_values (genome_id)",
    "genome_digests_by_md5": "genome_digests (md5_key)",
    "genome_digests_by_sha": "genome_digests (sha_key)",
    "reference_digests_by_md5": "reference_digests (md5_key)",
    "reference_digests_by_sha": "reference_digests (sha_key)",
}

# SQLite stores a row under its key only where the key's type is spelt INTEGER.
_SQLITE_TYPES = {"ID": "INTEGER"}
# PostgreSQL would otherwise sort text by the rules of a language, and SQLite sorts it by code point.
_POSTGRES_TYPES = {"ID": "BIGINT", "BLOB": "BYTEA", "TEXT": 'TEXT COLLATE "C"'}


def statements(is_sqlite: bool) -> list[str]:
    """Those that create the tables."""
    types, made = _SQLITE_TYPES if is_sqlite else _POSTGRES_TYPES, []
    for name, (columns, key) in TABLES.items():
        parts = [
            " ".join([column, *(types.get(word, word) for word in kind.split())])
            for column, kind in columns.items()
        ]
        parts += [f"CONSTRAINT {name}_key PRIMARY KEY ({key})"] if key else []
        numbered = key in ("id", "") or columns.get(key, "").startswith(ID)
        ending = " WITHOUT ROWID" if is_sqlite and not numbered else ""
        made.append(f"CREATE TABLE {name} ({', '.join(parts)}){ending}")
    return made + [f"CREATE INDEX {name} ON {target}" for name, target in INDEXES.items()]
