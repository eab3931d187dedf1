"""Encodes many files, or the records of files, on all cores and in order."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from genodb._app.archive.names import check_name
from genodb._app.archive.open_files import Files
from genodb._app.archive.progress import Meter, Progress
from genodb._app.compress.methods.choice import allowance_for
from genodb._app.compress.methods.method import Following, Method
from genodb._app.formats.sequences.fasta import FastaReader, Record, split_records
from genodb._app.formats.streams import Readable
from genodb._app.operations.adding import many_genomes
from genodb._app.operations.adding.batches import Arrival, Target
from genodb._app.operations.adding.samples import Samples
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.adding.vcf import VariantFiles
from genodb._app.runtime.mappings import mappings
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.loose.encode import choose_factorizer, encode_genome
from genodb._app.store.references.closest import Chooser
from genodb.errors import GenodbError, InvalidInputError, TooLargeError
from genodb.models import Refused
from genodb.models.requests import AddOptions

# Small records make one task together, since handing over costs as much as encoding one.
TASK_BYTES = 2 << 20
TASK_RECORDS = 256
_BAD_INPUT = (InvalidInputError, TooLargeError)


class EndOfFile(NamedTuple):
    upload: int
    failure: Refused | None = None  # if set, nothing that came from this file may be stored


Event = Arrival | Refused | EndOfFile
Task = Callable[[], list[Event]]
Numbered = tuple[int, Upload]
EncodeFiles = Callable[["Encoder", Sequence[Numbered], Meter, bool], Generator[Event]]


class Encoder:
    def __init__(
        self,
        archive: Files,
        target: Target,
        *,
        choose: bool = False,
        for_variants: Target | None = None,
        options: AddOptions | None = None,
    ) -> None:
        self._allowance = allowance_for(target.method, archive.settings.memory)
        self.threads = self._allowance.threads
        self._limit, self._memory = archive.settings.max_upload, archive.settings.memory
        self._spool, self._index = archive.folder.root, archive.folder.index
        self._methods: dict[Target, Method] = {}
        self.use(target, choose=choose)
        self._variants = VariantFiles(for_variants or target, self._spool, options or AddOptions())

    def use(self, target: Target, *, choose: bool) -> None:
        """For the genomes that begin from now on. With `choose`, each gets only its closest reference."""
        chooser = Chooser(target.references, self._index) if choose else None
        if not choose:
            self._method(target)
        self._check_files = mappings.watch(target.references)
        self._aim = target, chooser  # as one, since threads read it meanwhile
        self.target, self.chooses = target, choose

    def rechecking(self, progress: Progress) -> Progress:
        """An upload may pause for any time between two reads, while its references stay mapped."""

        def report(stage: str, done: int, total: int | None) -> None:
            self._check_files()
            progress(stage, done, total)

        return report

    def encode(
        self, upload: int, name: str, text: Readable, warnings: Sequence[str], threads: int | None = None
    ) -> Arrival:
        target, chooser = self._aim
        if chooser is None:
            return self.encode_against(target, upload, name, text, warnings, threads)
        with chooser.choose(text, self._spool) as (number, share, replayed):
            arrival = self.encode_against(target.only(number), upload, name, replayed, warnings, threads)
        if sum(not link.chosen for link in target.links) < 2:  # Species sort themselves without a word.
            return arrival
        return arrival._replace(
            choice=f"stored against {target.links[number].name!r}, the closest of {len(target.links)} "
            f"references ({share:.0%} of its sampled k-mers); name a reference to choose another"
        )

    def encode_against(
        self,
        target: Target,
        upload: int,
        name: str,
        text: Readable,
        warnings: Sequence[str],
        threads: int | None,
    ) -> Arrival:
        reader, method = FastaReader(text, self._allowance.frame_size), self._method(target)
        threads = threads or self.threads
        genome = encode_genome(reader, target.references, method, threads, self._spool, self._memory)
        if many_genomes.looks_like_many(genome, target.references):
            warnings = [*warnings, many_genomes.WARNING]
        return Arrival(upload, name, genome, target, warnings)

    def _method(self, target: Target) -> Method:
        """With no reference, all bases are spelled out, until one is chosen."""
        if not target.references:
            return Following([], self._allowance, [])
        if target not in self._methods:
            self._methods[target] = choose_factorizer(target.method, target.references)
        return self._methods[target]

    def encode_all(
        self,
        uploads: Sequence[Upload],
        meter: Meter,
        warn: Callable[[str], None],
        *,
        split: bool,
        encode_files: EncodeFiles,
    ) -> Generator[Event | Samples]:
        """Samples of VCF files come last, since any of the files may add to them."""
        with closing(self._variants):
            for event in encode_files(self, list(enumerate(uploads)), meter, split):
                if isinstance(event, EndOfFile) and event.failure:
                    self._variants.note_failure(event.upload, event.failure.name)
                yield event
            yield from self._variants.samples(len(uploads), warn)

    def encode_files(self, uploads: Sequence[Numbered], meter: Meter, split: bool) -> Generator[Event]:
        threads = -(-self._allowance.threads // max(len(uploads), 1))
        workers = self._allowance.threads
        tasks: Generator[Task]
        if split:
            tasks = (task for item in uploads for task in self._split_file(*item, meter))
        else:
            tasks = (partial(self._encode_file, *item, meter, threads) for item in uploads)
            workers = workers if self._gains_from_threads([upload.size for _, upload in uploads]) else 1
        with closing(tasks), closing(ordered_map(lambda task: task(), tasks, workers)) as results:
            for events in results:
                yield from events

    def _gains_from_threads(self, sizes: Sequence[int | None]) -> bool:
        if self.target.method != "default" or None in sizes:
            return True
        return threads_for(sum(filter(None, sizes)), len(sizes)) > 1

    def _encode_file(self, number: int, upload: Upload, meter: Meter, threads: int) -> list[Event]:
        try:
            with upload.open() as source:
                text = upload.text(meter.watch(source), self._limit)
                if self._variants.take(number, upload.label, text):
                    return []
                check_name("genome", upload.name)
                return [self.encode(number, upload.name, text, text.warnings, threads), EndOfFile(number)]
        except _BAD_INPUT as error:
            return [EndOfFile(number, Refused(upload.label, error.status, str(error)))]

    def _split_file(self, number: int, upload: Upload, meter: Meter) -> Iterator[Task]:
        end = EndOfFile(number)
        try:
            with upload.open() as source:
                text = upload.text(meter.watch(source), self._limit)
                if self._variants.take(number, upload.label, text):
                    return
                records = split_records(
                    _Unforgiving(text), *self._allowance.record_sizes, upload.shared_words
                )
                for position, group in enumerate(_groups(records)):
                    encode = partial(
                        self._encode_records, number, upload, group, [] if position else text.warnings
                    )
                    if group[0].size is None:  # too large to hold: read now, with all the cores to itself
                        yield partial(list, encode(None))
                    elif self._gains_from_threads([record.size for record in group]):
                        yield partial(encode, 1)
                    else:
                        yield partial(list, encode(1))
        except _BAD_INPUT as error:
            end = EndOfFile(number, Refused(upload.label, error.status, str(error)))
        yield partial(list, [end])

    def _encode_records(
        self, number: int, upload: Upload, records: list[Record], warnings: Sequence[str], threads: int | None
    ) -> list[Event]:
        events: list[Event] = []
        for record in records:
            try:
                check_name("genome", record.name)
                events.append(self.encode(number, record.name, record, warnings, threads))
                warnings = ()
            except _BAD_INPUT as error:
                label = f"{upload.label}, record {record.name[:80]!r} at line {record.line}"
                events.append(Refused(label, error.status, str(error)))
        return events


def _groups(records: Iterator[Record]) -> Iterator[list[Record]]:
    """A record too large to hold comes alone, before the next is taken."""
    group: list[Record] = []
    size = 0
    for record in records:
        if group and (record.size is None or size + record.size > TASK_BYTES or len(group) == TASK_RECORDS):
            yield group
            group, size = [], 0
        if record.size is None:
            yield [record]
        else:
            group.append(record)
            size += record.size
    if group:
        yield group


class _Unforgiving:
    """Repeats a stream's failure, so that it spoils the whole file even if it came within one record."""

    def __init__(self, source: Readable) -> None:
        self.line = getattr(source, "line", 1)
        self._source = source
        self._failure: GenodbError | None = None

    def read(self, size: int, /) -> bytes:
        if self._failure:
            raise self._failure
        try:
            return self._source.read(size)
        except _BAD_INPUT as error:
            self._failure = error
            raise
