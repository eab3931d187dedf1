"""Gives each genome back as its own file, and then a table that says which is which."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import groupby
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import selected_ids
from genodb._app.formats.compressing import CODECS, Codec
from genodb._app.formats.sequences._render import render
from genodb._app.formats.tables.sheets import write_sheet
from genodb._app.runtime.parallel import ordered_map, thread_count, threads_for
from genodb._app.store.catalogue import blobs, cohorts, genomes, metadata
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.genome import StoredGenome
from genodb.errors import ConflictError
from genodb.models.base import NamedFile, Stream
from genodb.models.requests import ExportGenomes

TABLE = "genomes.tsv"
TASK_BYTES = 2 << 20  # Small genomes share a task.
LONGEST_STEM = 80  # With a suffix, it fits the name of a plain tar's member.
_GONE = "a genome was removed or replaced while it was being read; export again"
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # of Windows


class _Frame(NamedTuple):
    owner: int  # the genome's place in the export
    genome: StoredGenome
    number: int


def export_genomes(archive: Archive, options: ExportGenomes) -> Stream:
    import tarfile
    import tempfile

    def tar() -> Iterator[bytes]:
        with closing(exported_files(archive, options)) as files:
            for name, size, chunks in files:
                with tempfile.SpooledTemporaryFile(32 << 20) as spool:
                    if size is None:  # A tar gives the size first.
                        size = sum(map(spool.write, chunks))
                        spool.seek(0)
                        chunks = iter(partial(spool.read, 1 << 20), b"")
                    member = tarfile.TarInfo(name)
                    member.size = size
                    yield member.tobuf()
                    yield from chunks
                    yield bytes(-size % tarfile.BLOCKSIZE)
        yield bytes(2 * tarfile.BLOCKSIZE)

    return Stream(tar())


def exported_files(archive: Archive, options: ExportGenomes) -> Generator[NamedFile]:
    """In the order of adding. The table comes last, so an export that has it is whole."""
    codec, ids = CODECS[options.compress], selected_ids(archive, archive.snapshot(), options).tolist()
    with archive.catalogue.read() as connection:
        rows = genomes.by_id(connection, ids)
        memberships, cells = cohorts.of_genomes(connection, ids), metadata.of_genomes(connection, ids)
        columns = list(metadata.columns(connection))
    if len(rows) < len(ids):
        raise ConflictError(_GONE)
    files = [f"{stem}.fa{codec.suffix}" for stem in file_stems([row.name for row in rows])]
    tasks = Recovery(archive, options).stream(lambda: _texts(archive, rows, codec))
    for owner, parts in groupby((part for task in tasks for part in task), lambda part: part[0]):
        size = None if options.compress else rows[owner].fasta_bytes
        yield NamedFile(files[owner], size, (text for _, text in parts))
    table = [
        [row.name, file, ",".join(memberships[row.id]), *(cells[row.id].get(name, "") for name in columns)]
        for row, file in zip(rows, files, strict=True)
    ]
    own = [_unlike(heading, columns) for heading in ("genome", "file", "cohorts")]
    text = write_sheet([[*own, *columns], *table], "\t")
    yield NamedFile(TABLE, len(text), iter([text]))


def file_stems(names: Sequence[str]) -> list[str]:
    """Safe on any system, and distinct even where case is ignored. A name that is safe stays as it is."""
    stems = [re.sub(r"[^\w.#+-]|^\W", "_", name, flags=re.ASCII)[:LONGEST_STEM] for name in names]
    stems = [f"_{stem}" if _DEVICES.match(stem) else stem for stem in stems]
    counts: dict[str, int] = {}
    for number in sorted(range(len(names)), key=lambda number: stems[number] != names[number]):
        key = stems[number].lower()
        count = counts[key] = counts.get(key, 0) + 1
        stems[number] += f"~{count}" if count > 1 else ""
    return stems


def _unlike(heading: str, columns: Sequence[str]) -> str:
    while heading in map(str.lower, columns):
        heading += "_"
    return heading


def _texts(archive: Archive, rows: Sequence[GenomeRow], codec: Codec) -> Iterator[list[tuple[int, bytes]]]:
    """Threads take frames, and not genomes, so that memory does not follow a genome's size."""

    def make(frames: list[_Frame]) -> list[tuple[int, bytes]]:
        made = []
        for owner, genome, number in frames:
            text = codec.compress(render(*genome.frame(number)))
            made.append((owner, text + codec.ending if number == genome.frames[-1] else text))
        return made

    size = sum(row.fasta_bytes for row in rows)
    threads = thread_count() if codec.suffix else threads_for(size, len(rows))
    return ordered_map(make, _tasks(archive, rows), threads)


def _tasks(archive: Archive, rows: Sequence[GenomeRow]) -> Iterator[list[_Frame]]:
    with archive.catalogue.read() as connection:  # afresh, since packing may have moved them
        placed = genomes.by_id(connection, (row.id for row in rows))
        homes = blobs.by_id(connection, (row.blob_id for row in placed))
    if len(placed) < len(rows):
        raise ConflictError(_GONE)
    task: list[_Frame] = []
    size = 0
    for blob_id, run in groupby(enumerate(placed), lambda item: item[1].blob_id):
        blob = archive.files.blob(homes[blob_id])
        for owner, row in run:
            genome = blob.genome(row.member)
            for number in genome.frames:
                task.append(_Frame(owner, genome, number))
                size += row.fasta_bytes // len(genome.frames)
                if size >= TASK_BYTES:
                    yield task
                    task, size = [], 0
    yield task
