"""Lists, shows, renames and removes genomes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import find_with_checksum, with_checksums
from genodb._app.archive.names import check_name
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import genome_rows, named_by, selected_ids
from genodb._app.operations.paging import read_cursor, write_cursor
from genodb._app.operations.reading.describe import sequences_of, stored_fields
from genodb._app.store.catalogue import blobs, cohorts, genomes, jobs, references, seals
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.catalogue.metadata import of_genomes as metadata_of
from genodb.errors import ConflictError
from genodb.models import Genome, GenomeDetail, GenomePage
from genodb.models.requests import EVERYTHING, Selection


def list_genomes(
    archive: Archive,
    selection: Selection = EVERYTHING,
    limit: int = 1000,
    cursor: str | None = None,
    checksums: bool = True,
    containing: str = "",
    metadata: bool = False,
) -> GenomePage:
    """In the order of adding. Without `checksums`, those that are pending are left empty."""
    snapshot = archive.snapshot()
    ids = selected_ids(archive, snapshot, selection)
    if part := containing.casefold():
        ids = ids[np.array([part in name.casefold() for name in snapshot.names(ids).tolist()], np.bool_)]
    first = (
        int(ids.searchsorted(read_cursor(archive.cursor_key, "genomes", cursor)[0], "right")) if cursor else 0
    )
    page = ids[first : first + limit].tolist()
    with archive.catalogue.read() as connection:
        rows = genomes.by_id(connection, page)
        homes = blobs.by_id(connection, (row.blob_id for row in rows))
        memberships = cohorts.of_genomes(connection, page)
        cells = metadata_of(connection, page) if metadata else None
    rows = with_checksums(archive, rows) if checksums else rows
    return GenomePage(
        total=len(ids),
        genomes=[Genome(**_fields(row, homes[row.blob_id], memberships[row.id])) for row in rows],
        next=write_cursor(archive.cursor_key, "genomes", page[-1]) if first + limit < len(ids) else None,
        metadata={} if cells is None else {row.name: cells[row.id] for row in rows},
    )


def show_genome(archive: Archive, name: str) -> GenomeDetail:
    def show() -> GenomeDetail:
        row, home = find_with_checksum(archive, name)
        with archive.catalogue.read() as connection:
            seals.require_tables(connection, "reference_genomes")
            memberships = cohorts.of_genomes(connection, [row.id])
            cells = metadata_of(connection, [row.id])[row.id]
        sequences = sequences_of(archive.files.blob(home).genome(row.member))
        return GenomeDetail(**_fields(row, home, memberships[row.id]), sequences=sequences, metadata=cells)

    return Recovery(archive, Selection(genomes=(name,))).run(show)


def rename_genome(archive: Archive, name: str, new_name: str) -> None:
    check_name("genome", new_name)
    with archive.change() as connection:
        (row,) = genome_rows(connection, [name])
        if new_name == name:
            return
        if genomes.by_name(connection.unlimited(), [new_name]):
            raise ConflictError(
                f"a genome is already named {new_name!r}; choose another name, or remove it first"
            )
        genomes.rename(connection, row, new_name)
        jobs.forget_names(connection, {name})


def remove_genomes(archive: Archive, names: Sequence[str]) -> None:
    """Hide all of them at once, or none if one is unknown. The next compaction erases their bytes."""
    with archive.change() as connection:
        rows = genome_rows(connection, names)
        homes = blobs.by_id(connection, (row.blob_id for row in rows)).values()
        genomes.remove(connection, rows)
        if not connection.limit:
            references.remove_unused_chosen(connection, {one.id for home in homes for one in home.references})
        jobs.forget_names(connection, set(names))


def remove_genome(archive: Archive, name: str) -> None:
    remove_genomes(archive, [name])


def remove_selected(archive: Archive, selection: Selection) -> None:
    remove_genomes(archive, named_by(archive, selection))


def _fields(row: GenomeRow, home: BlobRow, cohort_names: list[str]) -> dict[str, Any]:
    return stored_fields(row) | {
        "references": [link.name for link in home.references],
        "method": row.method,
        "matched": round(1 - row.unmatched_bases / max(row.bases, 1), 6),
        "packed": home.packed,
        "cohorts": cohort_names,
    }
