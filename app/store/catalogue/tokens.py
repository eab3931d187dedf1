"""Rows of access tokens. A revoked token's row stays."""

from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import Connection, insert, select, update

from genodb._app.store.catalogue.schema import token_cohorts, tokens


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
    cohorts = defaultdict(list)
    for token_id, cohort in connection.execute(select(token_cohorts)):
        cohorts[token_id].append(cohort)
    rows = connection.execute(select(tokens).order_by(tokens.c.id))
    return [TokenRow._make((*row, tuple(sorted(cohorts[row.id])))) for row in rows]


def add(connection: Connection, row: TokenRow) -> None:
    fields = row._asdict()
    links = [{"token_id": row.id, "cohort": cohort} for cohort in fields.pop("cohorts")]
    connection.execute(insert(tokens), fields)
    if links:
        connection.execute(insert(token_cohorts), links)


def revoke(connection: Connection, token_id: int, now: int) -> None:
    connection.execute(update(tokens).where(tokens.c.id == token_id).values(revoked=now))
