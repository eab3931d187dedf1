"""Encodes files on workers. The command writes the blobs, in the order of the files."""

import io
import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO

from genodb._app.archive.progress import Meter
from genodb._app.operations.adding.batches import Arrival, Target
from genodb._app.operations.adding.encoding import Encoder, Event, Numbered
from genodb._app.operations.adding.uploads import Upload, sniff
from genodb._app.operations.cluster.parcels import Parcel
from genodb._app.operations.cluster.scheduler import Cluster, Task
from genodb._app.operations.cluster.worker import Site, Spooled, unspool
from genodb._app.store.catalogue.blobs import ReferenceLink
from genodb._app.store.references.reference import Reference
from genodb.errors import GenodbError

TASK_BYTES = 64 << 20  # Small files share a task.


def encode_on(
    cluster: Cluster, encoder: Encoder, uploads: Sequence[Numbered], meter: Meter, split: bool
) -> Generator[Event]:
    """As `Encoder.encode_files`. Pipes stay here, and so do VCF files, which merge by sample."""
    opened: dict[ReferenceLink, Reference] = {}
    parcels: dict[int, Parcel] = {}  # by the first upload of each

    def task(share: list[Numbered]) -> Task:
        """With the references that there are by now, since some may have been chosen meanwhile."""
        target = encoder.target
        opened.update(zip(target.links, target.references, strict=True))
        if cluster.post:
            parcels[share[0][0]] = cluster.post.send(piece for _, one in share for piece in _content(one))
        return _encode, target.links, target.method, encoder.chooses, share, parcels.get(share[0][0]), split

    for portable, run in groupby(uploads, lambda item: _is_portable(item[1])):
        if not portable:
            yield from encoder.encode_files(list(run), meter, split)
            continue
        shares = list(_shares(list(run), cluster.slots))
        for share, path in zip(shares, cluster.results(map(task, shares)), strict=True):
            if cluster.post:
                cluster.post.discard(parcels.pop(share[0][0]))
            for event in unspool(path):
                if isinstance(event, Arrival):
                    references = tuple(opened[link] for link in event.target.links)
                    event = event._replace(target=replace(event.target, references=references))
                yield event
            meter.count(sum(upload.size or 0 for _, upload in share))


def _is_portable(upload: Upload) -> bool:
    return upload.path is not None and os.access(upload.path, os.R_OK) and not sniff(upload)[1]


def _content(upload: Upload) -> Iterator[bytes]:
    size = 0
    with upload.open() as file:
        while piece := file.read(1 << 20):
            size += len(piece)
            yield piece
    if size != upload.size:
        raise GenodbError(f"{upload.label} changed while it was being added; add it again")


class _Stretch:
    """One of the files that lie end to end in a parcel."""

    def __init__(self, parcel: IO[bytes], start: int, end: int) -> None:
        self._parcel, self._start, self._end = parcel, start, end

    def read(self, size: int, /) -> bytes:
        piece = os.pread(self._parcel.fileno(), min(size, self._end - self._start), self._start)
        self._start += len(piece)
        return piece


def _unpack(parcel: IO[bytes], share: list[Numbered]) -> Iterator[Numbered]:
    def open_stretch(start: int, end: int) -> "nullcontext[_Stretch]":
        return nullcontext(_Stretch(parcel, start, end))

    end = 0
    for number, upload in share:
        start, end = end, end + (upload.size or 0)
        yield number, replace(upload, open=partial(open_stretch, start, end), path=None)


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
    parcel: Parcel | None,
    split: bool,
) -> Spooled:
    for _, upload in () if parcel else share:
        if not (upload.path and upload.path.is_file() and upload.path.stat().st_size == upload.size):
            raise GenodbError(f"a worker does not see {upload.path}; mount it at that path on every worker")
    target = Target(links, tuple(site.files.reference(link.file) for link in links), method)
    encoder = Encoder(site, target, choose=choose)
    with ExitStack() as stack:
        if site.post and parcel:
            share = list(_unpack(stack.enter_context(site.post.receive(parcel)), share))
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
