"""Runs plain SQL that both databases understand, with `?` for each value."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from genodb._app.store.catalogue.visibility import Limit, limited

_KEYS_A_STATEMENT = 2000  # Databases limit the values that one statement may hold.


class Connection:
    """`driver` is a connection of sqlite3 or of psycopg."""

    def __init__(self, driver: Any, is_sqlite: bool, limit: Limit | None = None) -> None:
        self._driver, self.is_sqlite, self.limit = driver, is_sqlite, limit

    def unlimited(self) -> "Connection":
        """The same transaction, for a statement that must see every row, and whose result no reply shows."""
        return Connection(self._driver, self.is_sqlite)

    def execute(self, statement: str, *values: object) -> Any:
        """Gives the driver's cursor."""
        return self._driver.execute(self._spell(statement), values)

    def execute_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        self._driver.cursor().executemany(self._spell(statement), rows)

    def commit(self) -> None:
        self._driver.commit()

    def rows(self, statement: str, *values: object) -> list[Any]:
        return list(self.execute(statement, *values).fetchall())

    def stream(self, statement: str, *values: object) -> Iterator[Any]:
        """Rows too many to hold. Run nothing else on this connection until the last."""
        run = self._driver.execute if self.is_sqlite else self._driver.cursor().stream
        yield from run(self._spell(statement), values)

    def column(self, statement: str, *values: object) -> list[Any]:
        return [row[0] for row in self.rows(statement, *values)]

    def value(self, statement: str, *values: object) -> Any:
        """That of the first row, or None."""
        return next(iter(self.column(statement, *values)), None)

    def rows_for(self, statement: str, keys: Iterable[object], *values: object) -> list[Any]:
        """Runs a statement whose `IN (...)`, after any `?`, stands for a list of any length."""
        rows, remaining = list[Any](), iter(keys)
        while some := list(islice(remaining, _KEYS_A_STATEMENT)):
            cursor = self.execute(statement.replace("...", ",".join("?" * len(some))), *values, *some)
            rows += cursor.fetchall() if cursor.description else []
        return rows

    def insert(self, table: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        marks = ",".join("?" * len(columns))
        self.execute_many(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows)

    def _spell(self, statement: str) -> str:
        if self.limit:
            statement = limited(statement, self.limit, self.is_sqlite)
        return statement if self.is_sqlite else statement.replace("?", "%s")


def storable(names: Iterable[str]) -> Iterator[str]:
    """Leaves out text that a driver refuses, and that therefore names nothing."""
    for name in names:
        if "\0" not in name and name.encode(errors="ignore").decode() == name:
            yield name
