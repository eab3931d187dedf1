"""The tables as they are today. A change here needs a migration, and a new REVISION."""

from sqlalchemy import (
    TEXT,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
)

REVISION = "0001"

# SQLite stores a row under its key only where the key's type is spelt INTEGER.
Id = BigInteger().with_variant(Integer, "sqlite")
# PostgreSQL would otherwise sort text by the rules of a language, and SQLite sorts it by code point.
Text = TEXT().with_variant(TEXT(collation="C"), "postgresql")

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_key",
        "uq": "%(table_name)s_unique_%(column_0_name)s",
        "fk": "%(table_name)s_%(column_0_name)s_link",
    }
)

# One row. Each change starts by raising `generation`, which also makes other writers wait.
state = Table(
    "state",
    metadata,
    Column("generation", BigInteger, nullable=False),
    Column("next_id", BigInteger, nullable=False),  # for every table, so that no id is used twice
    Column("removals", BigInteger, nullable=False),
    Column("purged_removals", BigInteger, nullable=False),
)

references = Table(
    "reference_genomes",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
    Column("file", Text, nullable=False),
    Column("checksum", LargeBinary, nullable=False),
    Column("fasta_bytes", BigInteger, nullable=False),
    Column("stored_bytes", BigInteger, nullable=False),
    Column("bases", BigInteger, nullable=False),
    Column("sequence_count", BigInteger, nullable=False),
    Column("added", BigInteger, nullable=False),
)

blobs = Table(
    "blobs",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("file", Text, nullable=False),
    Column("packed", Boolean, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("members", BigInteger, nullable=False),
    Column("live", BigInteger, nullable=False),  # members that a genome still points to; it only falls
)

blob_references = Table(
    "blob_references",
    metadata,
    Column("blob_id", Id, ForeignKey("blobs.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("reference_id", Id, ForeignKey("reference_genomes.id"), nullable=False),
    sqlite_with_rowid=False,
)

genomes = Table(
    "genomes",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
    Column("blob_id", Id, ForeignKey("blobs.id"), nullable=False),
    Column("member", BigInteger, nullable=False),
    Column("stored_bytes", BigInteger, nullable=False),
    Column("blocks", BigInteger, nullable=False),
    Column("checksum", LargeBinary, nullable=False),
    Column("fasta_bytes", BigInteger, nullable=False),
    Column("bases", BigInteger, nullable=False),
    Column("unmatched_bases", BigInteger, nullable=False),
    Column("sequence_count", BigInteger, nullable=False),
    Column("method", Text, nullable=False),
    Column("added", BigInteger, nullable=False),
    Index("genomes_by_blob", "blob_id"),
)

cohorts = Table(
    "cohorts",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
    # Rises when its members change, other than by genomes entering or leaving the archive.
    Column("revision", BigInteger, nullable=False),
)

cohort_members = Table(
    "cohort_members",
    metadata,
    Column("cohort_id", Id, ForeignKey("cohorts.id", ondelete="CASCADE"), primary_key=True),
    Column("genome_id", Id, ForeignKey("genomes.id", ondelete="CASCADE"), primary_key=True),
    Index("cohort_members_by_genome", "genome_id"),
    sqlite_with_rowid=False,
)

metadata_columns = Table(
    "metadata_columns",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
)

metadata_values = Table(
    "metadata_values",
    metadata,
    Column("column_id", Id, ForeignKey("metadata_columns.id", ondelete="CASCADE"), primary_key=True),
    Column("genome_id", Id, ForeignKey("genomes.id", ondelete="CASCADE"), primary_key=True),
    Column("value", Text, nullable=False),
    Index("metadata_values_by_genome", "genome_id"),
    sqlite_with_rowid=False,
)


def _digests(name: str, link: str, owner: str) -> Table:
    """Only the first four bytes of each digest are indexed. `rest` holds the MD5's others, then the SHA's."""
    return Table(
        name,
        metadata,
        Column(link, Id, ForeignKey(owner, ondelete="CASCADE"), primary_key=True),
        Column("sequence", BigInteger, primary_key=True),
        Column("length", BigInteger, nullable=False),
        Column("md5_key", Integer, nullable=False),
        Column("sha_key", Integer, nullable=False),
        Column("rest", LargeBinary, nullable=False),
        Index(f"{name}_by_md5", "md5_key"),
        Index(f"{name}_by_sha", "sha_key"),
        sqlite_with_rowid=False,
    )


genome_digests = _digests("genome_digests", "genome_id", "genomes.id")
reference_digests = _digests("reference_digests", "reference_id", "reference_genomes.id")

# Files of blobs/ that nothing needs any more, listed until they are deleted.
discarded = Table("discarded", metadata, Column("file", Text, primary_key=True), sqlite_with_rowid=False)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("stage", Text, nullable=False),
    Column("done", BigInteger, nullable=False),
    Column("total", BigInteger),
    Column("outcome", Text),  # JSON: the result, or the error
    Column("started", BigInteger, nullable=False),
    Column("updated", BigInteger, nullable=False),
    Column("token_id", BigInteger),  # of the limited token that started it
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("cursor_key", LargeBinary, nullable=False),
    Column("scope", Text, nullable=False),
    Column("created", BigInteger, nullable=False),
    Column("revoked", BigInteger),
)

# By name, so that deleting a cohort never lifts a limit.
token_cohorts = Table(
    "token_cohorts",
    metadata,
    Column("token_id", Id, ForeignKey("tokens.id"), primary_key=True),
    Column("cohort", Text, primary_key=True),
    sqlite_with_rowid=False,
)
