"""Runs a statement for a list of any length, since databases limit the values that one may hold."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from sqlalchemy import BindParameter, Connection, Executable, bindparam

KEYS: BindParameter[Any] = bindparam("keys", expanding=True)
_KEYS_A_STATEMENT = 2000


def rows_for(connection: Connection, statement: Executable, keys: Iterable[Any]) -> Iterator[Any]:
    """The rows of a statement that holds `column.in_(KEYS)`."""
    for some in _batches(keys):
        yield from connection.execute(statement, {"keys": some}).all()


def execute_for(connection: Connection, statement: Executable, keys: Iterable[Any]) -> None:
    for some in _batches(keys):
        connection.execute(statement, {"keys": some})


def storable(names: Iterable[str]) -> Iterator[str]:
    """Leaves out text that a driver refuses, and that therefore names nothing."""
    for name in names:
        if "\0" not in name and name.encode(errors="ignore").decode() == name:
            yield name


def _batches(keys: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(keys)
    while some := list(islice(remaining, _KEYS_A_STATEMENT)):
        yield some
