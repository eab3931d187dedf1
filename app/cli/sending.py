"""Sends the files of `genodb add` to a server, in order: small ones in batches, large ones alone."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from genodb._app.archive.progress import Progress
from genodb._app.cli.output import warn
from genodb._app.operations.adding.uploads import Upload, sniff
from genodb._reports import Added, Refused
from genodb.errors import ConflictError, GenodbError, InvalidInputError, TooLargeError

if TYPE_CHECKING:
    from genodb import Client

# A batch shares one blob and one commit, and waits on the server's disk. Its files are open together.
_BATCH_BYTES = 128 << 20
_BATCH_FILES = 200


def send_uploads(
    client: "Client", uploads: list[Upload], split: bool, progress: Progress, **options: Any
) -> Iterator[Added | Refused]:
    total = sum(upload.size or 0 for upload in uploads) if all(upload.size for upload in uploads) else None
    sent = 0

    def show(stage: str, done: int, size: int | None) -> None:
        progress(stage, sent + done, total)

    sniffed = list(map(sniff, uploads))
    for batch in _batches([upload for upload, variants in sniffed if not variants]):
        yield from _send(client, batch, split, options | {"progress": show})
        sent += sum(upload.size or 0 for upload in batch)
    if together := [upload for upload, variants in sniffed if variants]:  # since they merge by sample
        yield from _send(client, together, split, options | {"progress": show}, variants=True)


def _batches(uploads: list[Upload]) -> Iterator[list[Upload]]:
    batch: list[Upload] = []
    room = _BATCH_BYTES
    for upload in uploads:
        size = _BATCH_BYTES if upload.size is None else upload.size
        if batch and (size > room or len(batch) == _BATCH_FILES):
            yield batch
            batch, room = [], _BATCH_BYTES
        batch.append(upload)
        room -= size
    yield batch


def _send(
    client: "Client", batch: list[Upload], split: bool, options: dict[str, Any], variants: bool = False
) -> Iterator[Added | Refused]:
    with ExitStack() as files:
        opened = []
        for upload in batch:
            try:
                opened.append((upload, files.enter_context(upload.open())))
            except InvalidInputError as error:
                yield _refused(upload, error)
        if variants and len(opened) < len(batch):
            cause = "not stored, since its samples would lack the variants of a file that cannot be read"
            yield from (_refused(upload, InvalidInputError(cause)) for upload, _ in opened)
        elif len(opened) == 1 and not split and not variants:
            upload, source = opened[0]
            try:
                yield client.add(upload.name, source, **options)
            except (InvalidInputError, ConflictError, TooLargeError) as error:
                yield _refused(upload, error)
        elif opened:
            # The server names each genome after its label, as `find_uploads` did.
            report = client.add_many(
                [(upload.label, source) for upload, source in opened], split=split, **options
            )
            yield from report.genomes
            yield from report.errors
            warn(report.warnings)


def _refused(upload: Upload, error: GenodbError) -> Refused:
    return Refused(upload.label, error.status, str(error))
