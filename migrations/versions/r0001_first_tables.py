"""Create the tables of references, blobs, genomes, cohorts, jobs and tokens."""

from typing import Any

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
    UniqueConstraint,
)

revision = "0001"
down_revision = None

Id = BigInteger().with_variant(Integer, "sqlite")
Text = TEXT().with_variant(TEXT(collation="C"), "postgresql")


def upgrade() -> None:
    state = op.create_table("state", *_numbers("generation", "next_id", "removals", "purged_removals"))
    op.bulk_insert(state, [{"generation": 0, "next_id": 1, "removals": 0, "purged_removals": 0}])
    op.create_table(
        "reference_genomes",
        *_id_and_name("reference_genomes"),
        Column("file", Text, nullable=False),
        Column("checksum", LargeBinary, nullable=False),
        *_numbers("fasta_bytes", "stored_bytes", "bases", "sequence_count", "added"),
    )
    op.create_table(
        "blobs",
        Column("id", Id, autoincrement=False),
        Column("file", Text, nullable=False),
        Column("packed", Boolean, nullable=False),
        *_numbers("size", "members", "live"),
        PrimaryKeyConstraint("id", name="blobs_key"),
    )
    op.create_table(
        "blob_references",
        _link("blob_references", "blob_id", "blobs", "CASCADE"),
        Column("position", Integer),
        _link("blob_references", "reference_id", "reference_genomes"),
        PrimaryKeyConstraint("blob_id", "position", name="blob_references_key"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "genomes",
        *_id_and_name("genomes"),
        _link("genomes", "blob_id", "blobs"),
        *_numbers("member", "stored_bytes", "blocks"),
        Column("checksum", LargeBinary, nullable=False),
        *_numbers("fasta_bytes", "bases", "unmatched_bases", "sequence_count"),
        Column("method", Text, nullable=False),
        *_numbers("added"),
    )
    op.create_index("genomes_by_blob", "genomes", ["blob_id"])
    op.create_table("cohorts", *_id_and_name("cohorts"), *_numbers("revision"))
    op.create_table(
        "cohort_members",
        _link("cohort_members", "cohort_id", "cohorts", "CASCADE"),
        _link("cohort_members", "genome_id", "genomes", "CASCADE"),
        PrimaryKeyConstraint("cohort_id", "genome_id", name="cohort_members_key"),
        sqlite_with_rowid=False,
    )
    op.create_index("cohort_members_by_genome", "cohort_members", ["genome_id"])
    op.create_table("metadata_columns", *_id_and_name("metadata_columns"))
    op.create_table(
        "metadata_values",
        _link("metadata_values", "column_id", "metadata_columns", "CASCADE"),
        _link("metadata_values", "genome_id", "genomes", "CASCADE"),
        Column("value", Text, nullable=False),
        PrimaryKeyConstraint("column_id", "genome_id", name="metadata_values_key"),
        sqlite_with_rowid=False,
    )
    op.create_index("metadata_values_by_genome", "metadata_values", ["genome_id"])
    for owner, target in [("genome", "genomes"), ("reference", "reference_genomes")]:
        table = f"{owner}_digests"
        op.create_table(
            table,
            _link(table, f"{owner}_id", target, "CASCADE"),
            *_numbers("sequence", "length"),
            *(Column(name, Integer, nullable=False) for name in ("md5_key", "sha_key")),
            Column("rest", LargeBinary, nullable=False),
            PrimaryKeyConstraint(f"{owner}_id", "sequence", name=f"{table}_key"),
            sqlite_with_rowid=False,
        )
        op.create_index(f"{table}_by_md5", table, ["md5_key"])
        op.create_index(f"{table}_by_sha", table, ["sha_key"])
    op.create_table(
        "discarded",
        Column("file", Text),
        PrimaryKeyConstraint("file", name="discarded_key"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "jobs",
        *(Column(name, Text, nullable=False) for name in ("id", "kind", "state", "stage")),
        *_numbers("done"),
        Column("total", BigInteger),
        Column("outcome", Text),
        *_numbers("started", "updated"),
        Column("token_id", BigInteger),
        PrimaryKeyConstraint("id", name="jobs_key"),
    )
    op.create_table(
        "tokens",
        Column("id", Id, autoincrement=False),
        Column("name", Text, nullable=False),
        *(Column(name, LargeBinary, nullable=False) for name in ("digest", "cursor_key")),
        Column("scope", Text, nullable=False),
        *_numbers("created"),
        Column("revoked", BigInteger),
        PrimaryKeyConstraint("id", name="tokens_key"),
    )
    op.create_table(
        "token_cohorts",
        _link("token_cohorts", "token_id", "tokens"),
        Column("cohort", Text),
        PrimaryKeyConstraint("token_id", "cohort", name="token_cohorts_key"),
        sqlite_with_rowid=False,
    )


def _numbers(*names: str) -> list[Column[int]]:
    return [Column(name, BigInteger, nullable=False) for name in names]


def _id_and_name(table: str) -> list[Any]:
    return [
        Column("id", Id, autoincrement=False),
        Column("name", Text, nullable=False),
        PrimaryKeyConstraint("id", name=f"{table}_key"),
        UniqueConstraint("name", name=f"{table}_unique_name"),
    ]


def _link(table: str, column: str, target: str, on_delete: str | None = None) -> Column[int]:
    link = ForeignKey(f"{target}.id", name=f"{table}_{column}_link", ondelete=on_delete)
    return Column(column, Id, link, nullable=False)
