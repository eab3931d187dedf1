"""What the databases themselves say of a catalogue."""

from sqlalchemy import inspect

from genodb._app.store.catalogue import schema


def tables_of(catalogue):
    """Each table's columns, keys and indexes, without the names of constraints."""
    with catalogue.backend.engine() as engine:
        seen = inspect(engine)
        assert set(seen.get_table_names()) - {"alembic_version", "data_folder"} == set(schema.TABLES)
        return {
            table: (
                {one["name"]: (repr(one["type"]), one["nullable"]) for one in seen.get_columns(table)},
                seen.get_pk_constraint(table)["constrained_columns"],
                [one["column_names"] for one in seen.get_unique_constraints(table)],
                sorted(
                    (one["name"], one["column_names"])
                    for one in seen.get_indexes(table)
                    if "duplicates_constraint" not in one
                ),
                links_of(catalogue, seen, table),
            )
            for table in schema.TABLES
        }


def links_of(catalogue, seen, table):
    if catalogue.is_sqlite:  # SQLAlchemy misses an ON DELETE that is written beside its column.
        with catalogue.read() as connection:
            return sorted(row[2:] for row in connection.rows(f"PRAGMA foreign_key_list({table})"))
    return sorted(
        (one["constrained_columns"], one["referred_table"], one["options"].get("ondelete"))
        for one in seen.get_foreign_keys(table)
    )


def every_row(archive):
    with archive.catalogue.read() as connection:
        return {
            name: set(connection.rows(f"SELECT {', '.join(table.columns)} FROM {name}"))
            for name, table in schema.TABLES.items()
        }
