"""The command's client, which sends files in order: small ones in batches, large ones alone."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack

from genodb import Client
from genodb._app.operations.adding.uploads import Upload, sniff
from genodb._connection import Source
from genodb.errors import ConflictError, GenodbError, InvalidInputError, TooLargeError
from genodb.models import Added, Refused
from genodb.models.base import Progress
from genodb.models.files import Part
from genodb.models.requests import PostGenomes, PutGenome

# A batch shares one blob and one commit, and waits on the server's disk. Its files are open together.
_BATCH_BYTES = 128 << 20
_BATCH_FILES = 200


class Sender(Client):
    def _add_uploads(
        self, request: PostGenomes, uploads: list[Upload], progress: Progress, warn: Callable[[str], None]
    ) -> Generator[Added | Refused]:
        from genodb._app.archive.settings import Settings
        from genodb._app.operations.adding.gathering import gather

        limit = Settings.from_environment().max_upload
        uploads = gather(uploads, None, limit, warn, split=request.split)
        total = (
            sum(upload.size or 0 for upload in uploads) if all(upload.size for upload in uploads) else None
        )
        sent = 0

        def show(stage: str, done: int, size: int | None) -> None:
            progress(stage, sent + done, total)

        def send(batch: list[Upload], variants: bool) -> Iterator[Added | Refused]:
            with ExitStack() as files:
                opened: list[tuple[Upload, Source]] = []
                for upload in batch:
                    try:
                        opened.append((upload, files.enter_context(upload.open())))
                    except (InvalidInputError, TooLargeError) as error:
                        yield _refused(upload, error)
                if variants and len(opened) < len(batch):
                    cause = (
                        "not stored, since its samples would lack the variants of a file that cannot be read"
                    )
                    yield from (_refused(upload, InvalidInputError(cause)) for upload, _ in opened)
                elif len(opened) == 1 and not request.split and not variants:
                    upload, source = opened[0]
                    try:
                        yield self._ask(Added, request.as_a(PutGenome, name=upload.name), source, show)
                    except (InvalidInputError, ConflictError, TooLargeError) as error:
                        yield _refused(upload, error)
                elif opened:
                    parts = [Part(upload.label, source, genome=upload.name) for upload, source in opened]
                    report = self._add_many(request, parts, show)
                    yield from report.genomes
                    yield from report.errors
                    for warning in report.warnings:
                        warn(warning)

        sniffed = list(map(sniff, uploads))
        for batch in _batches([upload for upload, variants in sniffed if not variants]):
            yield from send(batch, False)
            sent += sum(upload.size or 0 for upload in batch)
        yield from send([upload for upload, variants in sniffed if variants], True)  # They merge by sample.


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


def _refused(upload: Upload, error: GenodbError) -> Refused:
    return Refused(upload.label, error.status, str(error))
