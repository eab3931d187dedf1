"""Rows of jobs."""

import json
import re
from collections.abc import Set
from typing import NamedTuple

from genodb._app.store.catalogue.connection import Connection, storable


class JobRow(NamedTuple):
    id: str
    kind: str
    state: str
    stage: str
    done: int
    total: int | None
    outcome: str | None
    started: int
    updated: int
    token_id: int | None = None


def find(connection: Connection, job_id: str) -> JobRow | None:
    statement = f"SELECT {', '.join(JobRow._fields)} FROM jobs WHERE id IN (...)"
    return next((JobRow(*row) for row in connection.rows_for(statement, storable([job_id]))), None)


def add(connection: Connection, row: JobRow) -> None:
    connection.insert("jobs", row._fields, [row])


def save(connection: Connection, row: JobRow) -> None:
    connection.execute(f"UPDATE jobs SET {' = ?, '.join(row._fields)} = ? WHERE id = ?", *row, row.id)


def expire(connection: Connection, updated_before: int) -> None:
    connection.execute("DELETE FROM jobs WHERE updated < ?", updated_before)


def forget_names(connection: Connection, names: Set[str]) -> None:
    """Drop each outcome that lists one of these names, so that a removed genome leaves no trace."""
    for job_id, outcome in connection.unlimited().rows("SELECT id, outcome FROM jobs WHERE outcome != ''"):
        if not names.isdisjoint(map(json.loads, re.findall(r'"(?:[^"\\]|\\.)*"', outcome))):
            connection.execute("UPDATE jobs SET outcome = NULL WHERE id = ?", job_id)
