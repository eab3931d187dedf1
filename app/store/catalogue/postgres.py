"""Makes PostgreSQL keep the promises that the rest of genodb takes from SQLite."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from genodb.errors import BusyError, GenodbError, InvalidInputError

CONNECTIONS = 16  # the most in the pool of one process
_DRIVER = "postgresql+psycopg"
_DEFAULTS = {"application_name": "genodb", "connect_timeout": "10", "keepalives_idle": "30"}


class Postgres:
    """SQLAlchemy reads the URL and pools the connections."""

    BEGIN_READING = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
    # Taken first by every writer, as SQLite's one write lock is. So ids and generations commit in order.
    BEGIN_WRITING = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'genodb')})"
    TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = ANY(current_schemas(false))"
    SIZE = """SELECT sum(pg_total_relation_size(c.oid))
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind = 'r' AND nspname = current_schema()"""

    def __init__(self, url: str, wait_seconds: int) -> None:
        self._engine = _open_engine(url, wait_seconds)
        self._quick: Any = None  # a connection that has left the pool
        self._quick_in_use = threading.Lock()

    def close(self) -> None:
        with self._quick_in_use:
            self._close_quick()
        self._engine.dispose()

    @contextmanager
    def connect(self) -> Iterator[Any]:
        """What is not committed on leaving is rolled back."""
        with self.engine() as engine, closing(engine.raw_connection()) as pooled:
            driver: Any = pooled.driver_connection
            try:
                yield driver
            finally:
                # The pool would roll back too, but logs a traceback if PostgreSQL has just gone.
                with suppress(driver.OperationalError):
                    driver.rollback()
                if driver.closed:
                    pooled.invalidate()

    def quick_value(self, query: str) -> Any:
        """In one round trip, where the pool takes four. None if that way is busy or broken."""
        if not self._quick_in_use.acquire(blocking=False):
            return None
        try:
            if self._quick is None:
                self._quick = self._engine.raw_connection()
                self._quick.detach()
                self._quick.dbapi_connection.autocommit = True
            return self._quick.dbapi_connection.execute(query, prepare=True).fetchone()[0]
        except (DBAPIError, PoolTimeoutError, self._engine.dialect.loaded_dbapi.Error):
            self._close_quick()
            return None
        finally:
            self._quick_in_use.release()

    def _close_quick(self) -> None:
        if self._quick is not None:
            self._quick.invalidate()
            self._quick = None

    def begin_writing(self, driver: Any) -> None:
        driver.execute(self.BEGIN_WRITING)

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        try:
            yield self._engine
        except (DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]  # Further lines quote the data.
            raise GenodbError(f"the catalogue failed: {cause}") from error
        except PoolTimeoutError as error:
            raise BusyError("every connection to the catalogue is in use; try again") from error


def _open_engine(text: str, wait_seconds: int) -> Engine:
    url = _parse(text)
    try:
        engine = create_engine(
            url.set(drivername=_DRIVER, query={**_DEFAULTS, **url.query, "client_encoding": "utf8"}),
            isolation_level="READ COMMITTED",  # A writer must see the one that it waited for.
            pool_size=CONNECTIONS // 2,
            max_overflow=CONNECTIONS // 2,
            pool_pre_ping=True,
            pool_timeout=wait_seconds,
            hide_parameters=True,
        )
    except ImportError:
        raise InvalidInputError(
            "PostgreSQL needs genodb[postgres]; in a clone, run: pip install '.[postgres]'"
        ) from None
    except ArgumentError:
        raise _malformed() from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise InvalidInputError(f"the database is in {encoding}; create one with ENCODING 'UTF8'")
        connection.execute(
            f"SET lock_timeout = '{wait_seconds}s';"
            # A machine that loses power in a write must not keep the writers' lock for hours.
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;"
            # Blobs are deleted on the strength of a commit.
            "SELECT set_config('synchronous_commit', 'on', false)"
            " WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    return engine


def _parse(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise _malformed() from None
    # After an unescaped @, the rest of a password would be taken for a host, which errors quote.
    stray = text.count("@") > 1 + (url.username or "").count("@") or ":" in (url.username or "")
    if stray or url.drivername not in ("postgres", "postgresql", _DRIVER):
        raise _malformed()
    return url


def _malformed() -> InvalidInputError:
    return InvalidInputError(
        "GENODB_DATABASE_URL is not like postgresql://USER:PASSWORD@HOST/DATABASE; "
        "in a password, write @ as %40"
    )
