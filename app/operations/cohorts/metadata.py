"""Imports, describes and exports genomes' metadata."""

from itertools import chain

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.conditions import column_id, column_of, find_column
from genodb._app.archive.names import check_name, listing
from genodb._app.archive.selection import selected_ids
from genodb._app.formats.streams import Readable
from genodb._app.formats.tables.sheets import Grid, Sheet, as_sheet, read_table, write_sheet
from genodb._app.formats.tables.values import DateOrder, DecimalMark
from genodb._app.formats.tables.writing import Rows, write_table
from genodb._app.operations.cohorts.matching import Matcher, Matches
from genodb._app.runtime._strings import Strings
from genodb._app.store.catalogue import genomes, metadata
from genodb.errors import InvalidInputError
from genodb.models import MetadataColumn, MetadataColumns, MetadataReport, ValueCount
from genodb.models.base import Stream
from genodb.models.requests import EVERYTHING, Selection

_EXPORTED_TOGETHER = 2000


def import_metadata(
    archive: Archive,
    source: Readable,
    *,
    key: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> MetadataReport:
    """Set the table's columns for the genomes that it names: all of them, or on an error none."""
    matcher = Matcher(archive, archive.snapshot())

    def read(grid: Grid) -> tuple[Sheet, Matches]:
        return (sheet := as_sheet(grid)), matcher.match(sheet, key)

    warnings: list[str] = []
    sheet, matches = read_table(source, read, warnings, encoding)
    for name in sheet.columns:
        check_name("column", name)
    place = matches.column
    kept = [number for number in range(len(sheet.columns)) if number != place]
    warnings += sheet.standardise(kept, date_order, decimal)
    if matches.inexact:  # The key then says what the names do not.
        kept = sorted([*kept, place])
        cell, name = next(iter(matches.inexact.items()))
        warnings.append(
            f"{len(matches.inexact):,} rows met their genomes by an accession, a header or a file: "
            f"{cell!r} is {name!r}"
        )
    if matches.rival:
        warnings.append(
            f"rows met their genomes by the column {sheet.columns[place]!r}, but {matches.rival!r} "
            "names genomes too; --key chooses"
        )
    rows = _rows_by_genome(sheet, matches)
    with archive.catalogue.change() as connection:
        present = [row.id for row in genomes.by_id(connection, rows)]
        # A column that is there in another case is the same one, unless the table has both.
        stored = metadata.columns(connection)
        others = [name for name in stored if name not in sheet.columns]
        columns: list[str] = []
        for number in kept:
            name = sheet.columns[number]
            known = None if name in stored else find_column(name, others)
            columns.append(name if known is None or known in columns else known)
            metadata.put(connection, columns[-1], {one: rows[one][number] for one in present})
    doubtful = set(matches.doubtful)
    left = [row[place] for row in sheet.rows if row[place] not in matches.genomes]
    if strangers := [cell for cell in left if cell not in doubtful]:
        warnings.append(f"rows that name no genome were left out: {listing(strangers)}")
    if doubtful:
        warnings.append(
            f"rows that fit several genomes, or share one, were left out: {listing(matches.doubtful)}"
        )
    return MetadataReport(
        key=sheet.columns[place],
        columns=columns,
        genomes=len(present),
        unmatched_rows=len(left),
        warnings=warnings,
    )


def list_columns(archive: Archive, selection: Selection = EVERYTHING, values: int = 20) -> MetadataColumns:
    """Each column, with its commonest `values` among the selected genomes."""
    snapshot = archive.snapshot()
    ids = selected_ids(archive, snapshot, selection)
    with archive.catalogue.read() as connection:
        names = metadata.columns(connection)
    described = []
    for name in names:
        column = column_of(archive, snapshot, name)
        counts = np.bincount(column.codes(ids), minlength=len(column.values) + 1)[:-1]
        commonest = np.argsort(-counts, kind="stable")[: min(values, np.count_nonzero(counts))]
        described.append(
            MetadataColumn(
                name=name,
                kind=column.kind,
                genomes=int(counts.sum()),
                distinct=int(np.count_nonzero(counts)),
                values=[ValueCount(value=column.values[one], genomes=int(counts[one])) for one in commonest],
            )
        )
    return MetadataColumns(total=len(ids), columns=described)


def export_metadata(archive: Archive, selection: Selection = EVERYTHING, format: str = "tsv") -> Stream:
    """A row for each selected genome, which `import_metadata` reads back the same."""
    snapshot = archive.snapshot()
    ids = selected_ids(archive, snapshot, selection)
    with archive.catalogue.read() as connection:
        names = list(metadata.columns(connection))
    delimiter, key = "," if format == "csv" else "\t", "genome"
    while key in names:
        key += "_name"

    def cells(first: int) -> list[list[str]]:
        some = ids[first : first + _EXPORTED_TOGETHER]
        with archive.catalogue.read() as connection:
            found = metadata.of_genomes(connection, some.tolist())
        return [
            snapshot.names(some).tolist(),
            *([found[one].get(name, "") for one in some.tolist()] for name in names),
        ]

    headings, batches = [key, *names], map(cells, range(0, len(ids), _EXPORTED_TOGETHER))
    if format == "columns":
        columns = (
            Rows(len(one[0]), dict(zip(headings, map(Strings.of, one), strict=True))) for one in batches
        )
        return Stream(write_table(headings, columns, format))
    rows = (write_sheet(zip(*one, strict=True), delimiter) for one in batches)
    return Stream(chain([write_sheet([headings], delimiter)], rows))


def remove_column(archive: Archive, name: str) -> None:
    with archive.catalogue.change() as connection:
        metadata.remove_column(connection, column_id(connection, name))


def _rows_by_genome(sheet: Sheet, matches: Matches) -> dict[int, list[str]]:
    """A haplotype's own row counts before its sample's."""
    place, owners = matches.column, matches.genomes
    seen: dict[str, tuple[int, list[str]]] = {}
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if row[place] in owners and seen.setdefault(row[place], (line, row))[1] != row:
            raise InvalidInputError(
                f"lines {seen[row[place]][0]} and {line} both describe {row[place]!r}, and differ; keep one"
            )
    return {genome: seen[name][1] for name in sorted(seen, key=len) for genome in owners[name]}
