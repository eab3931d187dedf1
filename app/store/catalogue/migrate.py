"""Brings a catalogue to today's schema."""

import re
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from genodb._app.store.catalogue import schema, seals
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.catalogue.sqlite import SqliteFile
from genodb.errors import NewerFormatError


def revision(catalogue: Catalogue) -> str | None:
    """None for an empty database. A revision from a later release is refused."""
    with catalogue.read() as connection:
        try:
            if "alembic_version" not in connection.column(catalogue.backend.TABLES):
                return None
        except UnicodeDecodeError:  # in SQLite's message, which quotes the schema
            raise damaged("its schema is malformed") from None
        found: str = connection.value("SELECT version_num FROM alembic_version") or ""
    if not (isinstance(found, str) and re.fullmatch("(?!0000)[0-9]{4}|", found)):
        raise damaged(f"its schema is {found!r}")
    if found > schema.REVISION:
        raise NewerFormatError(
            f"the catalogue has schema {found}, and this release reads up to {schema.REVISION}; "
            "upgrade genodb"
        )
    return found


def upgrade(catalogue: Catalogue, on_creation: Callable[[Connection], None] | None = None) -> None:
    """Create or migrate the tables, in one transaction. The caller holds the schema lock."""
    found = revision(catalogue)
    if found == schema.REVISION:
        return
    if not found:  # An older one keeps its mode, which a shared disk may have called for.
        catalogue.set_up_file()
    if found is not None:
        _run_migrations(catalogue)
        return
    with catalogue.write() as connection:
        create(connection)
        if on_creation:
            on_creation(connection)


def upgrade_for_reading(catalogue: Catalogue) -> None:
    """Migrate the catalogue of a read-only folder: a temporary copy, unless PostgreSQL holds it."""

    def upgrade_copy(path: Path) -> None:
        with closing(Catalogue(path)) as copy:
            upgrade(copy)

    if isinstance(catalogue.backend, SqliteFile):
        catalogue.backend.read_copies(upgrade_copy)
    else:
        upgrade(catalogue)


def create(connection: Connection) -> None:
    """Gives what the migrations would, without the time that importing Alembic takes."""
    for statement in schema.statements(connection.is_sqlite):
        connection.execute(statement)
    connection.execute("INSERT INTO state VALUES (0, 1, 0, 0)")
    connection.execute("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)")
    connection.execute("INSERT INTO alembic_version VALUES (?)", schema.REVISION)
    if connection.is_sqlite:
        seals.renew(connection)


def drop(connection: Connection) -> None:
    for table in (*reversed(schema.TABLES), "alembic_version", "seals"):
        connection.execute(f"DROP TABLE IF EXISTS {table}")


def _run_migrations(catalogue: Catalogue) -> None:
    from alembic import command
    from alembic.config import Config

    with catalogue.backend.engine() as engine, engine.connect() as connection:
        connection.exec_driver_sql(catalogue.backend.BEGIN_WRITING)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "genodb._migrations:.")
        command.upgrade(config, "head")
        if catalogue.is_sqlite:
            seals.renew(Connection(connection.connection.driver_connection, True))
        connection.commit()
