"""Brings a catalogue to today's schema."""

from collections.abc import Callable

from sqlalchemy import Column, Connection, MetaData, PrimaryKeyConstraint, String, Table, inspect, select

from genodb._app.store.catalogue import schema
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import NewerFormatError

_version = Table(
    "alembic_version",
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


def revision(catalogue: Catalogue) -> str | None:
    """None for an empty database. A revision from a later release is refused."""
    with catalogue.read() as connection:
        if not inspect(connection).has_table(_version.name):
            return None
        found: str = connection.scalar(select(_version.c.version_num)) or ""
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
    catalogue.use_log()
    with catalogue.write() as connection:
        if found is None:
            create(connection)
            if on_creation:
                on_creation(connection)
        else:
            _run_migrations(connection)


def create(connection: Connection) -> None:
    """Gives what the migrations would, without the time that importing Alembic takes."""
    schema.metadata.create_all(connection, checkfirst=False)
    connection.execute(schema.state.insert().values(generation=0, next_id=1, removals=0, purged_removals=0))
    _version.create(connection)
    connection.execute(_version.insert().values(version_num=schema.REVISION))


def drop(connection: Connection) -> None:
    schema.metadata.drop_all(connection, checkfirst=False)
    _version.drop(connection)


def _run_migrations(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "genodb._migrations:.")
    command.upgrade(config, "head")
