"""What the databases themselves say of a catalogue."""

import sqlite3
from contextlib import closing

from sqlalchemy import inspect

from genodb._app.store.catalogue import digests, genomes, schema
from tests.faults.make_format1 import FOLDER


def tables_of(catalogue):
    """Each table's columns, keys and indexes, without the names of constraints."""
    with catalogue.backend.engine() as engine:
        seen = inspect(engine)
        assert set(seen.get_table_names()) - {"alembic_version", "data_folder", "seals"} == set(schema.TABLES)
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


def assert_snapshot_matches_rows(archive, snapshot):
    with archive.catalogue.read() as connection:
        names = connection.rows("SELECT genome_id, name FROM genome_names ORDER BY 1")
        places = connection.rows("SELECT id, blob_id, member FROM genomes ORDER BY 1")
        members = connection.rows("SELECT name, genome_id FROM cohort_members JOIN cohorts ON id = cohort_id")
    assert list(zip(snapshot.ids.tolist(), snapshot.names(snapshot.ids).tolist(), strict=True)) == names
    assert places == sorted(
        (genome_id, view.row.id, member)
        for view in snapshot.blobs
        for member, genome_id in enumerate(view.member_ids.tolist())
        if genome_id >= 0
    )
    for rank, (_, blob_id, _) in enumerate(places):
        assert [view.row.id for view in snapshot.blobs_holding(snapshot.ids[rank : rank + 1])] == [blob_id]
    cohorts = sorted(snapshot.cohorts.items())
    assert [(name, one) for name, view in cohorts for one in view.ids.tolist()] == sorted(members)


def first_format(query):
    address = f"{(FOLDER / 'store/catalog.sqlite').as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as connection:
        return connection.execute(query).fetchall()


def assert_first_format_is_kept(archive):
    """The archive was migrated from tests/faults/format1."""
    rows = first_format("SELECT * FROM genomes ORDER BY id")
    digested = {one for (one,) in first_format("SELECT genome_id FROM genome_digests")}
    with archive.catalogue.read() as connection:
        assert genomes.by_id(connection, (row[0] for row in rows)) == rows
        assert sorted(genomes.by_name(connection, (row[1] for row in rows)).values()) == rows
        assert digests.pending(connection, digests.GENOMES) == [r[0] for r in rows if r[0] not in digested]
    now = every_row(archive)
    for table in "cohort_members", "metadata_values", "genome_digests", "blob_references":
        assert now[table] == set(first_format(f"SELECT * FROM {table}")) != set()
    assert_snapshot_matches_rows(archive, archive.snapshot())
