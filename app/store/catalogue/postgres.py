"""Makes PostgreSQL keep the promises that the rest of genodb takes from SQLite."""

from typing import Any

from sqlalchemy import URL, Column, Connection, Engine, MetaData, Table, Text, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from genodb.errors import InvalidInputError

CONNECTIONS = 16  # the most for one process
# Taken first by every writer, as SQLite's one write lock is. So ids and generations commit in order.
WRITERS_LOCK = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'genodb')})"
SIZE = """SELECT sum(pg_total_relation_size(c.oid))
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND nspname = current_schema()"""

_DRIVER = "postgresql+psycopg"
_DEFAULTS = {"application_name": "genodb", "connect_timeout": "10", "keepalives_idle": "30"}

# Beside the schema, as Alembic's table is: a copy of the catalogue belongs to another folder.
_data_folder = Table("data_folder", MetaData(), Column("identity", Text, primary_key=True))


def open_engine(text: str, wait_seconds: int) -> Engine:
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


def folder_identity(connection: Connection) -> str:
    return str(connection.execute(_data_folder.select()).scalar_one())


def record_folder(connection: Connection, identity: str) -> None:
    _data_folder.create(connection)
    connection.execute(_data_folder.insert().values(identity=identity))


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
