"""Stores genomes."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import check_name
from genodb._app.archive.progress import Meter, Progress, no_progress
from genodb._app.archive.recovery import Recovery
from genodb._app.compress.methods.choice import canonical_name
from genodb._app.formats.streams import Readable
from genodb._app.operations.adding.batches import Arrival, BatchWriter, Label
from genodb._app.operations.adding.choosing import Sorter
from genodb._app.operations.adding.encoding import EncodeFiles, Encoder, Event
from genodb._app.operations.adding.gathering import gather, one_genome
from genodb._app.operations.adding.naming import note_shared_words
from genodb._app.operations.adding.references import open_target
from genodb._app.operations.adding.samples import Samples
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.upkeep.compact import pack_new
from genodb._app.operations.upkeep.packing import PackBuilder
from genodb._app.store.catalogue import references
from genodb.errors import ConflictError, DiskFullError, InvalidInputError
from genodb.models import Added, AddReport, Refused
from genodb.models.requests import AddOptions

PACKING_MEMORY = 1 << 30  # the least bound under which `add` packs


def add_genome(
    archive: Archive, name: str, source: Readable, options: AddOptions, progress: Progress = no_progress
) -> Added:
    """Store one stream, compressed or not. It is durable and searchable on return."""
    check_name("genome", name)
    encoder = _prepare(archive, options)
    source = Meter(encoder.rechecking(progress)).watch(source)
    choices: list[str] = []
    sorter = Sorter(archive, encoder, options, progress, choices.append)
    batches = BatchWriter(archive, options.cohorts, overwrite=options.replace_)
    with archive.folder.using_indexes(), sorter, batches:
        with one_genome(source, archive.folder.root, archive.settings.max_upload, options.ungap) as text:
            (arrival,) = sorter.sort([encoder.encode(0, name, text, text.warnings)])
        if isinstance(arrival, Refused):
            raise InvalidInputError(arrival.detail)
        batches.put(arrival)
        (outcome,) = batches.commit()
    if isinstance(outcome, Refused):
        raise ConflictError(outcome.detail)
    outcome.warnings.extend(choices)
    if options.pack:
        outcome.warnings.extend(_pack(archive, progress))
    return outcome


def add_genomes(
    archive: Archive,
    uploads: Iterable[Upload],
    options: AddOptions,
    *,
    split: bool = False,
    progress: Progress = no_progress,
    warn: Callable[[str], None] = lambda _: None,
    encode_files: EncodeFiles = Encoder.encode_files,
    builder: PackBuilder | None = None,
) -> Generator[Added | Refused]:
    """Store many files, or with `split` each of their records, and yield each outcome once it is durable.

    Uploads are read side by side, so each must be readable on its own. Progress counts their bytes.
    VCF and BCF files give a genome for each haplotype, and `warn` hears what was skipped in them, and which
    references were chosen.
    """
    encoder = _prepare(archive, options)
    files = gather(
        uploads, archive.folder.root, archive.settings.max_upload, warn, split=split, ungap=options.ungap
    )
    if split:
        files = note_shared_words(files, archive.folder.root, archive.settings.max_upload, warn)
    sizes = [upload.size for upload in files if upload.size is not None]
    meter = Meter(encoder.rechecking(progress), sum(sizes) if len(sizes) == len(files) else None)
    events = encoder.encode_all(files, meter, warn, split=split, encode_files=encode_files)

    def label(upload: int, name: str) -> str:
        """Two files can give one name, and the user must learn which of them was not stored."""
        if upload == len(files):  # a sample of the VCF files
            return name
        return f"{files[upload].label}, record {name[:80]!r}" if split else files[upload].label

    def outcomes() -> Generator[Added | Refused]:
        split_names = {upload.name for upload in files} if split else ()
        with closing(events), Sorter(archive, encoder, options, meter.report, warn, split_names) as sorter:
            yield from _take_in(archive, sorter.sort(events), options, label, meter, builder, warn)
        for reason in _pack(archive, progress, builder) if options.pack else ():
            warn(reason)

    return outcomes()


def collect(outcomes: Iterable[Added | Refused], warnings: list[str] | None = None) -> AddReport:
    """`warnings` may fill while the outcomes come."""
    report = AddReport([], [], [] if warnings is None else warnings)
    for outcome in outcomes:
        if isinstance(outcome, Added):
            report.genomes.append(outcome)
        else:
            report.errors.append(outcome)
    return report


def _take_in(
    archive: Archive,
    events: Generator[Event | Samples],
    options: AddOptions,
    label: Label,
    meter: Meter,
    builder: PackBuilder | None,
    warn: Callable[[str], None],
) -> Generator[Added | Refused]:
    batches = BatchWriter(
        archive, options.cohorts, label, checksums=options.checksums, overwrite=options.replace_
    )
    with archive.folder.using_indexes(), batches, closing(events):
        try:
            for event in events:
                if isinstance(event, Arrival):
                    batches.put(event)
                elif isinstance(event, Refused):
                    yield event
                elif isinstance(event, Samples):
                    yield from batches.commit()
                    for warning in event.other_halves(archive):
                        warn(warning)
                    if options.pack and _may_pack(archive) and event.are_new(archive):
                        yield from event.store_packed(
                            archive, batches, options.checksums, builder, meter.report
                        )
                    else:
                        yield from event.store_loose(batches, archive.folder.root, meter.report)
                elif event.failure:
                    batches.withdraw(event.upload)
                    yield event.failure
                # Only here, since an archive's checksum comes at its end: until then no record is sure.
                elif batches.is_due():
                    yield from batches.commit()
            yield from batches.commit()
        finally:
            meter.abandon()


def _may_pack(archive: Archive) -> bool:
    return (archive.settings.memory or PACKING_MEMORY) >= PACKING_MEMORY


def _pack(archive: Archive, progress: Progress, builder: PackBuilder | None = None) -> list[str]:
    """Gives warnings. What was reported is stored, so a lack of room to pack it does not fail the add."""
    if not _may_pack(archive):
        return ["not packed, to stay within the memory bound; run `genodb compact` where there is more"]
    try:
        return [f"not packed: {reason}" for reason in pack_new(archive, progress, builder)]
    except DiskFullError as error:
        return [f"not packed: {error} with `genodb compact`"]


def _prepare(archive: Archive, options: AddOptions) -> Encoder:
    """Check the options, and open the references and the indexes that the method needs."""
    for name in options.cohorts:
        check_name("cohort", name)
    method = canonical_name(options.method)

    def open_encoder() -> Encoder:
        target = open_target(archive, options.references, method)
        if not target.links and archive.catalogue.limit:
            raise InvalidInputError(
                "the archive has no reference yet, and a token that is limited to cohorts cannot make one; "
                "have one added first, as with `genodb add-reference`"
            )
        if options.references:
            return Encoder(archive, target, options=options)
        with archive.catalogue.read() as connection:
            withheld = references.withheld(connection)
        readable = [at for at, link in enumerate(target.links) if link.id not in withheld]
        # Variants were called against a reference that the user knows, whatever was chosen beside it.
        given = [at for at in readable if not target.links[at].chosen]
        called = target.only(*given or readable)
        return Encoder(archive, target, choose=len(target.links) > 1, for_variants=called, options=options)

    return Recovery(archive).run(open_encoder)
