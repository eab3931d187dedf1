"""Rows of jobs."""

import json
import re
from collections.abc import Set
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from genodb._app.store.catalogue.lookup import KEYS, rows_for, storable
from genodb._app.store.catalogue.schema import jobs
from genodb._app.store.catalogue.visibility import UNLIMITED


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
    rows = rows_for(connection, select(jobs).where(jobs.c.id.in_(KEYS)), storable([job_id]))
    return next((JobRow(*row) for row in rows), None)


def add(connection: Connection, row: JobRow) -> None:
    connection.execute(insert(jobs), row._asdict())


def save(connection: Connection, row: JobRow) -> None:
    connection.execute(update(jobs).where(jobs.c.id == row.id), row._asdict())


def expire(connection: Connection, updated_before: int) -> None:
    connection.execute(delete(jobs).where(jobs.c.updated < updated_before))


def forget_names(connection: Connection, names: Set[str]) -> None:
    """Drop each outcome that lists one of these names, so that a removed genome leaves no trace."""
    for job_id, outcome in connection.execute(
        select(jobs.c.id, jobs.c.outcome).where(jobs.c.outcome != "").execution_options(**UNLIMITED)
    ).all():
        if not names.isdisjoint(map(json.loads, re.findall(r'"(?:[^"\\]|\\.)*"', outcome))):
            connection.execute(update(jobs).where(jobs.c.id == job_id).values(outcome=None))
