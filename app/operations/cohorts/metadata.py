"""Imports, describes and exports genomes' metadata."""

import re
import unicodedata
from collections import defaultdict
from itertools import chain

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.conditions import column_id, column_of, unknown_column
from genodb._app.archive.names import check_name, listing
from genodb._app.archive.selection import selected_ids
from genodb._app.formats.streams import Readable
from genodb._app.formats.tables.sheets import Sheet, as_sheet, read_table, write_sheet
from genodb._app.formats.tables.values import DateOrder
from genodb._app.formats.tables.writing import Rows, write_table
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
    encoding: str | None = None,
) -> MetadataReport:
    """Set the table's columns for the genomes that it names: all of them, or on an error none."""
    sheet = read_table(source, as_sheet, [], encoding)
    for name in sheet.columns:
        check_name("column", name)
    snapshot = archive.snapshot()
    owners = _owners(snapshot.names(snapshot.ids).tolist(), snapshot.ids.tolist())
    place = _key_column(sheet, owners, key)
    kept = [number for number in range(len(sheet.columns)) if number != place]
    for number in kept:
        sheet.standardise(number, date_order)
    rows = _rows_by_genome(sheet, place, owners)
    with archive.catalogue.change() as connection:
        present = [row.id for row in genomes.by_id(connection, rows)]
        for number in kept:
            metadata.put(connection, sheet.columns[number], {one: rows[one][number] for one in present})
    strangers = [row[place] for row in sheet.rows if row[place] not in owners]
    if strangers:
        sheet.warnings.append(f"rows that name no genome were left out: {listing(strangers)}")
    return MetadataReport(
        key=sheet.columns[place],
        columns=[sheet.columns[number] for number in kept],
        genomes=len(present),
        unmatched_rows=len(strangers),
        warnings=sheet.warnings,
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


def _owners(names: list[str], ids: list[int]) -> dict[str, list[int]]:
    """The genomes that a name in a table may mean: `HG002` stands for `HG002#1` and `HG002#2`."""
    owners = defaultdict(list)
    for name, number in zip(names, ids, strict=True):
        name = unicodedata.normalize("NFC", name.replace("\u00a0", " ")).strip()
        owners[name].append(number)
        if haplotype := re.fullmatch(r"(.+)#[0-9]+", name):
            owners[haplotype[1]].append(number)
    return dict(owners)


def _key_column(sheet: Sheet, owners: dict[str, list[int]], key: str | None) -> int:
    """The one that was asked for, or else the first of those that name the most genomes."""
    if key is not None and key not in sheet.columns:
        raise InvalidInputError(f"in the table, {unknown_column(key, sheet.columns)}")
    choices = range(len(sheet.columns)) if key is None else [sheet.columns.index(key)]
    named = {place: len(owners.keys() & {row[place] for row in sheet.rows}) for place in choices}
    best = max(named, key=lambda place: named[place])
    if sheet.columns[best] in owners:
        raise InvalidInputError(
            f"the first row names the genome {sheet.columns[best]!r}; put headings above it"
        )
    if not named[best]:
        raise InvalidInputError(
            f"no row names a genome: the column {sheet.columns[best]!r} has {sheet.rows[0][best]!r}, and "
            + (
                f"genomes have names such as {next(iter(owners))!r}"
                if owners
                else "the archive has no genomes yet"
            )
        )
    return best


def _rows_by_genome(sheet: Sheet, place: int, owners: dict[str, list[int]]) -> dict[int, list[str]]:
    """A haplotype's own row counts before its sample's."""
    seen: dict[str, tuple[int, list[str]]] = {}
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if row[place] in owners and seen.setdefault(row[place], (line, row))[1] != row:
            raise InvalidInputError(
                f"lines {seen[row[place]][0]} and {line} both describe {row[place]!r}, and differ; keep one"
            )
    return {genome: seen[name][1] for name in sorted(seen, key=len) for genome in owners[name]}
