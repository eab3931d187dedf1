"""The one place where a token's limit to cohorts is enforced.

Each SELECT of a limited catalogue is given a WITH clause that redefines the tables under their own names:

    WITH cohorts AS (the token's), genomes AS (their members), ...  SELECT count(*) FROM genomes

So no query, however it is written, meets another genome. A table that points at genomes keeps the rows of
the visible ones, and any other that is not named here reads as empty.
"""

from functools import lru_cache
from typing import NamedTuple

from genodb._app.store.catalogue import schema
from genodb.errors import ForbiddenError

# All tokens share references, and cleaning up must see every file in use. The last two hold many genomes in
# a row, as `blobs.genome_ids` does: their readers keep only ids that a filtered table gives.
SHARED = {
    "state",
    "reference_genomes",
    "reference_digests",
    "blobs",
    "blob_references",
    "discarded",
    "metadata_columns",
    "name_pages",
    "digest_prefixes",
}


class Limit(NamedTuple):
    token_id: int
    cohorts: tuple[str, ...]

    def require_cohort(self, name: str) -> None:
        """The answer is the same whether or not the cohort exists."""
        if name not in self.cohorts:
            own = ", ".join(map(repr, self.cohorts))
            raise ForbiddenError(f"this token may not change the cohort {name!r}; it is limited to {own}")


def limited(statement: str, limit: Limit, is_sqlite: bool) -> str:
    start = statement.lstrip("( \n")[:6].upper()
    if not start.startswith(("SELECT", "WITH")):
        return statement
    if start.startswith("WITH"):
        statement = f"SELECT * FROM ({statement}) AS whole"
    # In its own definition, PostgreSQL takes a name for the table. SQLite must be told.
    return f"{_with_clause(limit.token_id, 'main.' if is_sqlite else '')} {statement}"


@lru_cache(256)
def _with_clause(token_id: int, prefix: str) -> str:
    # Each may use only those before it.
    conditions = {
        "token_cohorts": f"t.token_id = {token_id:d}",
        "cohorts": "t.name IN (SELECT cohort FROM token_cohorts)",
        "cohort_members": "t.cohort_id IN (SELECT id FROM cohorts)",
        "genomes": _is_visible("id"),
        "jobs": f"t.token_id = {token_id:d}",
    }
    for name, table in schema.TABLES.items():
        if name not in SHARED:
            conditions.setdefault(name, _is_visible("genome_id") if "genome_id" in table.columns else "1 = 0")
    return "WITH " + ", ".join(
        f"{name} AS NOT MATERIALIZED (SELECT {_columns(name)} FROM {prefix}{name} t WHERE {condition})"
        for name, condition in conditions.items()
    )


def _is_visible(column: str) -> str:
    return f"EXISTS (SELECT 1 FROM cohort_members m WHERE m.genome_id = t.{column})"


def _columns(table: str) -> str:
    """A genome's share of a pack tells how alike its neighbours are."""
    hidden, names = "stored_bytes" if table == "genomes" else None, schema.TABLES[table].columns
    return ", ".join(f"0 AS {name}" if name == hidden else f't."{name}"' for name in names)
