"""Store names in pages, each blob's and cohort's genomes as one value, and short digests as prefixes.

It spells out its own coding of those values, so that it stays right when the catalogue's changes.
"""

import zlib
from collections import defaultdict
from typing import Any

import numpy as np
from alembic import op
from sqlalchemy import (
    TEXT,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    text,
)

revision = "0002"
down_revision = "0001"

Id = BigInteger().with_variant(Integer, "sqlite")
Text = TEXT().with_variant(TEXT(collation="C"), "postgresql")
PAGE_SIZE = 512


def upgrade() -> None:
    _move_names()
    _list_members()
    op.drop_index("genomes_by_blob")
    with op.batch_alter_table("genomes") as genomes:
        genomes.drop_constraint("genomes_blob_id_link")
        genomes.drop_constraint("genomes_unique_name")
        genomes.drop_column("name")
    op.execute("UPDATE genomes SET method = '' WHERE method = 'default'")
    _create("pending_digests", Column("genome_id", Id, ForeignKey("genomes.id", ondelete="CASCADE")))
    op.execute(
        "INSERT INTO pending_digests SELECT id FROM genomes "
        "WHERE NOT EXISTS (SELECT 1 FROM genome_digests WHERE genome_id = id)"
    )
    _create("digest_prefixes", _key("last_prefix"), _filled("size"), _filled("entries", LargeBinary))
    _create("strays", Column("genome_id", Id, ForeignKey("genomes.id", ondelete="CASCADE")))
    op.add_column("reference_genomes", Column("chosen", Boolean))
    op.execute("UPDATE reference_genomes SET chosen = FALSE")
    with op.batch_alter_table("reference_genomes") as references:
        references.alter_column("chosen", nullable=False)
    # A reader of a read-only folder migrates a copy after each change, and reads again what these two mark.
    op.execute("UPDATE name_pages SET generation = (SELECT generation FROM state)")
    op.execute("UPDATE cohorts SET revision = revision + (SELECT generation FROM state)")
    # So that the next compaction gives back the room that this has freed.
    op.execute("UPDATE state SET removals = removals + 1 WHERE EXISTS (SELECT 1 FROM genomes)")


def _move_names() -> None:
    _create("genome_names", _filled("name", Text), _filled("genome_id", Id), sqlite_with_rowid=False)
    op.execute("INSERT INTO genome_names SELECT name, id FROM genomes ORDER BY name")
    table = _create("name_pages", _key("id"), _filled("generation"), _filled("names", LargeBinary))
    pages: dict[int, list[str]] = defaultdict(lambda: [""] * PAGE_SIZE)
    for genome_id, name in _rows("SELECT id, name FROM genomes"):
        pages[genome_id // PAGE_SIZE][genome_id % PAGE_SIZE] = name
    packed = {number: zlib.compress("\0".join(page).encode()) for number, page in pages.items()}
    op.bulk_insert(table, [{"id": number, "generation": 0, "names": packed[number]} for number in packed])


def _list_members() -> None:
    blobs = {blob_id: [-1] * members for blob_id, members in _rows("SELECT id, members FROM blobs")}
    for blob_id, member, genome_id in _rows("SELECT blob_id, member, id FROM genomes"):
        blobs[blob_id][member] = genome_id
    cohorts: dict[int, list[int]] = {cohort_id: [] for (cohort_id,) in _rows("SELECT id FROM cohorts")}
    for cohort_id, genome_id in _rows("SELECT cohort_id, genome_id FROM cohort_members ORDER BY 2"):
        cohorts[cohort_id].append(genome_id)
    for table, lists in ("blobs", blobs), ("cohorts", cohorts):
        op.add_column(table, Column("genome_ids", LargeBinary))
        for owner, ids in lists.items():
            steps = np.diff(np.array(ids, np.int64), prepend=0).astype("<i8")
            packed = zlib.compress(steps.view(np.uint8).reshape(-1, 8).T.tobytes())
            update = text(f"UPDATE {table} SET genome_ids = :ids WHERE id = :id")
            op.get_bind().execute(update, {"ids": packed, "id": owner})
        with op.batch_alter_table(table) as batch:
            batch.alter_column("genome_ids", nullable=False)


def _create(table: str, key: Column[Any], *others: Column[Any], **options: Any) -> Any:
    return op.create_table(
        table, key, *others, PrimaryKeyConstraint(key.name, name=f"{table}_key"), **options
    )


def _key(name: str) -> Column[int]:
    return Column(name, Id, autoincrement=False)


def _filled(name: str, kind: Any = BigInteger) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _rows(query: str) -> Any:
    return op.get_bind().execute(text(query)).all()
