"""How much the archive holds."""

from pathlib import Path

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import Folder
from genodb._app.archive.jobs import Jobs
from genodb._app.operations.reading.describe import ratio
from genodb._app.store.catalogue import blobs, cohorts, genomes, references
from genodb.models import Job, Stats


def stats(archive: Archive) -> Stats:
    """Under a limit, the figures of files that hidden genomes share are 0."""
    whole = archive.catalogue.limit is None
    with archive.catalogue.read() as connection:
        reference_rows = references.every(connection)
        blob_rows = blobs.every(connection) if whole else []
        totals = genomes.totals_by_blob(connection).values()
        cohort_count = len(cohorts.every(connection))
    loose = [blob for blob in blob_rows if not blob.packed]
    fasta_bytes = sum(total.fasta_bytes for total in totals)
    stored_bytes = sum(blob.size for blob in blob_rows)
    index_bytes = _size(archive.folder, archive.folder.index) if whole else 0
    catalogue_bytes = archive.catalogue.size() if whole else 0
    folder_bytes = _size(archive.folder, archive.folder.blobs) + index_bytes + catalogue_bytes if whole else 0
    return Stats(
        references=len(reference_rows),
        genomes=sum(total.genomes for total in totals),
        cohorts=cohort_count,
        bases=sum(total.bases for total in totals),
        fasta_bytes=fasta_bytes,
        folder_bytes=folder_bytes,
        folder_ratio=ratio(fasta_bytes, folder_bytes),
        stored_bytes=stored_bytes,
        ratio=ratio(fasta_bytes, stored_bytes),
        reference_bytes=sum(row.stored_bytes for row in reference_rows),
        index_bytes=index_bytes,
        catalogue_bytes=catalogue_bytes,
        packs=len(blob_rows) - len(loose),
        loose_blobs=len(loose),
        loose_genomes=sum(blob.live for blob in loose),
    )


def gauges(archive: Archive) -> bytes:
    """The same figures, in Prometheus' text format."""
    lines = "# HELP genodb_{0} `{0}` of /v1/stats.\n# TYPE genodb_{0} gauge\ngenodb_{0} {1}\n"
    return "".join(lines.format(name, float(value)) for name, value in stats(archive)).encode()


def show_job(archive: Archive, id: str) -> Job:
    return Jobs(archive).show(id)


def _size(folder: Folder, part: Path) -> int:
    return sum(entry.size for entry in folder.entries(part).values())
