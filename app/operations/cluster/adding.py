"""Encodes files on workers. The command writes the blobs, in the order of the files."""

import io
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from genodb._app.archive.progress import Meter
from genodb._app.operations.adding.batches import Arrival, Target
from genodb._app.operations.adding.encoding import Encoder, Event, Numbered
from genodb._app.operations.adding.uploads import sniff
from genodb._app.operations.cluster.scheduler import Cluster
from genodb._app.operations.cluster.worker import Site, unspool
from genodb._app.store.catalogue.blobs import ReferenceLink
from genodb._app.store.references.reference import Reference
from genodb.errors import GenodbError

TASK_BYTES = 64 << 20  # Small files share a task.


def encode_on(
    cluster: Cluster, encoder: Encoder, uploads: Sequence[Numbered], meter: Meter, split: bool
) -> Generator[Event]:
    """As `Encoder.encode_files`. Pipes stay here, and so do VCF files, which merge by sample."""
    opened: dict[ReferenceLink, Reference] = {}

    def task(share: list[Numbered]) -> tuple[Any, ...]:
        """With the references that there are by now, since some may have been chosen meanwhile."""
        target = encoder.target
        opened.update(zip(target.links, target.references, strict=True))
        return _encode, target.links, target.method, encoder.chooses, share, split

    for portable, run in groupby(uploads, lambda item: bool(item[1].path) and not sniff(item[1])[1]):
        if not portable:
            yield from encoder.encode_files(list(run), meter, split)
            continue
        shares = list(_shares(list(run), cluster.slots))
        for share, path in zip(shares, cluster.results(map(task, shares)), strict=True):
            for event in unspool(path):
                if isinstance(event, Arrival):
                    references = tuple(opened[link] for link in event.target.links)
                    event = event._replace(target=replace(event.target, references=references))
                yield event
            meter.count(sum(upload.size or 0 for _, upload in share))


def _shares(uploads: list[Numbered], slots: int) -> Iterator[list[Numbered]]:
    most = min(TASK_BYTES, sum(upload.size or 0 for _, upload in uploads) // (4 * slots))
    first = size = 0
    for end, (_, upload) in enumerate(uploads, 1):
        size += upload.size or 0
        if size >= most or end == len(uploads):
            yield uploads[first:end]
            first, size = end, 0


def _encode(
    site: Site,
    links: tuple[ReferenceLink, ...],
    method: str,
    choose: bool,
    share: list[Numbered],
    split: bool,
) -> Path:
    for _, upload in share:
        if not (upload.path and upload.path.is_file() and upload.path.stat().st_size == upload.size):
            raise GenodbError(f"a worker does not see {upload.path}; mount it at that path on every worker")
    target = Target(links, tuple(site.files.reference(link.file) for link in links), method)
    encoder = Encoder(site, target, choose=choose)
    events = encoder.encode_files(share, Meter(encoder.rechecking(site.check)), split)
    return site.spool(map(_detached, events))


def _detached(event: Event) -> Event:
    """Without open files."""
    if not isinstance(event, Arrival):
        return event
    with event.genome.frames as frames:
        frames.seek(0)
        genome = replace(event.genome, frames=io.BytesIO(frames.read()))
    return event._replace(genome=genome, target=replace(event.target, references=()))
