"""Rows of access tokens. A revoked token's row stays."""

from collections import defaultdict
from typing import NamedTuple

from genodb._app.store.catalogue import seals
from genodb._app.store.catalogue.connection import Connection


class TokenRow(NamedTuple):
    id: int
    name: str
    digest: bytes  # the SHA-256 of its text
    cursor_key: bytes
    scope: str
    created: int
    revoked: int | None
    cohorts: tuple[str, ...]  # none means no limit


def every(connection: Connection) -> list[TokenRow]:
    seals.require_tables(connection, "tokens", "token_cohorts")
    cohorts = defaultdict(list)
    for token_id, cohort in connection.rows("SELECT token_id, cohort FROM token_cohorts"):
        cohorts[token_id].append(cohort)
    rows = connection.rows(f"SELECT {', '.join(TokenRow._fields[:-1])} FROM tokens ORDER BY id")
    return [TokenRow._make((*row, tuple(sorted(cohorts[row[0]])))) for row in rows]


def add(connection: Connection, row: TokenRow) -> None:
    connection.insert("tokens", row._fields[:-1], [row[:-1]])
    connection.insert("token_cohorts", ("token_id", "cohort"), [(row.id, cohort) for cohort in row.cohorts])


def revoke(connection: Connection, token_id: int, now: int) -> None:
    connection.execute("UPDATE tokens SET revoked = ? WHERE id = ?", now, token_id)
