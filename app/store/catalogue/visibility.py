"""The one place where a token's limit to cohorts is enforced.

Each SELECT of a limited catalogue is given a WITH clause that redefines the tables under their own names:

    WITH cohorts AS (the token's), genomes AS (their members), ...  SELECT count(*) FROM genomes

So no query, however it is written, meets another genome. A table that points at genomes keeps the rows of
the visible ones, and any other that is not named here reads as empty.
"""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, Table, event

from genodb._app.store.catalogue import schema
from genodb.errors import ForbiddenError

# All tokens share references. The others describe files, and cleaning up must see every file in use.
SHARED = {
    "state",
    "reference_genomes",
    "reference_digests",
    "blobs",
    "blob_references",
    "discarded",
    "metadata_columns",
}
# The execution option of a statement that must see every row, and whose result no reply shows.
UNLIMITED: dict[str, Any] = {"unlimited": True}


class Limit(NamedTuple):
    token_id: int
    cohorts: tuple[str, ...]

    def require_cohort(self, name: str) -> None:
        """The answer is the same whether or not the cohort exists."""
        if name not in self.cohorts:
            own = ", ".join(map(repr, self.cohorts))
            raise ForbiddenError(f"this token may not change the cohort {name!r}; it is limited to {own}")


def limit_of(connection: Connection) -> Limit | None:
    limit: Limit | None = connection.get_execution_options().get("limit")
    return limit


def limit_engine(engine: Engine, limit: Limit) -> Engine:
    """It shares the connections of `engine`."""
    # In its own definition, PostgreSQL takes a name for the table. SQLite must be told.
    prefix = "main." if engine.dialect.name == "sqlite" else ""
    clause = _with_clause(limit.token_id, prefix)

    def rewrite(_: Any, cursor: Any, statement: str, values: Any, context: Any, many: bool) -> Any:
        start = statement.lstrip("( \n")[:6].upper()
        if context.execution_options.get("unlimited") or not start.startswith(("SELECT", "WITH")):
            return statement, values
        if start.startswith("WITH"):
            statement = f"SELECT * FROM ({statement}) AS whole"
        return f"{clause} {statement}", values

    limited = engine.execution_options(limit=limit)
    event.listen(limited, "before_cursor_execute", rewrite, retval=True)
    return limited


def _with_clause(token_id: int, prefix: str) -> str:
    # Each may use only those before it.
    conditions = {
        "token_cohorts": f"t.token_id = {token_id:d}",
        "cohorts": "t.name IN (SELECT cohort FROM token_cohorts)",
        "cohort_members": "t.cohort_id IN (SELECT id FROM cohorts)",
        "genomes": _is_visible("id"),
        "jobs": f"t.token_id = {token_id:d}",
    }
    for name, table in schema.metadata.tables.items():
        if name not in SHARED:
            links = [key.parent.name for key in table.foreign_keys if key.references(schema.genomes)]
            conditions.setdefault(name, " AND ".join(map(_is_visible, links)) or "1 = 0")
    return "WITH " + ", ".join(
        f"{name} AS NOT MATERIALIZED "
        f"(SELECT {_columns(schema.metadata.tables[name])} FROM {prefix}{name} t WHERE {condition})"
        for name, condition in conditions.items()
    )


def _is_visible(column: str) -> str:
    return f"EXISTS (SELECT 1 FROM cohort_members m WHERE m.genome_id = t.{column})"


def _columns(table: Table) -> str:
    """A genome's share of a pack tells how alike its neighbours are."""
    hidden = "stored_bytes" if table is schema.genomes else None
    return ", ".join(f"0 AS {name}" if name == hidden else f't."{name}"' for name in table.c.keys())  # noqa: SIM118
