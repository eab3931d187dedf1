"""Takes encoded genomes into loose blobs, and then into the catalogue, a batch at a time."""

import pickle
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import IO, Any, NamedTuple, Self

from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import with_checksums
from genodb._app.archive.cleanup import writing
from genodb._app.archive.integrity import check_blob
from genodb._app.archive.names import listing
from genodb._app.archive.recovery import DamagedBlobError
from genodb._app.operations.adding.register import Batch, Entry, register
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.catalogue import genomes
from genodb._app.store.catalogue.blobs import ReferenceLink, apportion
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.genome import Summary
from genodb._app.store.loose.encode import EncodedGenome
from genodb._app.store.loose.loose_blob import LooseWriter
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError
from genodb.models import Added, Refused

BATCH_GENOMES = 4096
BATCH_BYTES = 32 << 20
BATCH_SECONDS = 10.0  # so that a run that is stopped keeps most of its work
FAR_SHARE = 0.5

Label = Callable[[int, str], str]  # what a refusal calls a genome, given its upload and its name


@dataclass(frozen=True)
class Target:
    """What genomes are encoded against, and how."""

    links: tuple[ReferenceLink, ...]
    references: tuple[Reference, ...]
    method: str

    def only(self, *numbers: int) -> "Target":
        """With some of its references."""
        links, references = (self.links[at] for at in numbers), (self.references[at] for at in numbers)
        return Target(tuple(links), tuple(references), self.method)


class Arrival(NamedTuple):
    upload: int  # the number of the file that it came from
    name: str
    genome: EncodedGenome
    target: Target
    warnings: Sequence[str]
    checksum: Callable[[], str] | None = None  # computes it, where the summary has only a fingerprint
    choice: str | None = None  # says why it has this reference, of several
    is_stray: bool = False  # It matches no reference, and may move to one that is chosen later.


class BatchWriter:
    """Nothing shows before `commit`, and leaving the `with` block deletes all that was not committed."""

    def __init__(
        self,
        archive: Archive,
        cohort_names: Sequence[str],
        label: Label = lambda _, name: name,
        *,
        checksums: bool = True,
        overwrite: bool = False,
    ) -> None:
        self._archive, self._label, self._wants_checksums = archive, label, checksums
        self._cohort_names = _cohorts_to_join(archive, cohort_names)
        self._overwrite = overwrite
        self._claimed: set[str] = set()  # Of two files that give one name, the second replaces nothing.
        self._waiting: list[Arrival] = []
        self._waiting_bytes = 0
        self._written = 0
        self._last_commit = time.monotonic()
        self._withdrawn: set[int] = set()
        self._check_blob = cache(partial(check_blob, archive))

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._drafts = stack.enter_context(writing(self._archive))
            # A file of millions of records is committed only at its end, so their rows wait on disk.
            spool = tempfile.SpooledTemporaryFile(1 << 20, dir=str(self._archive.folder.root))
            self._batches: IO[bytes] = stack.enter_context(spool)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def put(self, arrival: Arrival) -> None:
        self._waiting.append(arrival)
        self._waiting_bytes += arrival.genome.stored_bytes
        if len(self._waiting) >= BATCH_GENOMES or self._waiting_bytes >= BATCH_BYTES:
            self._write_waiting()

    def withdraw(self, upload: int) -> None:
        """Commit nothing from this file, which has turned out to be corrupt or cut off."""
        self._withdrawn.add(upload)

    def is_due(self) -> bool:
        return self._written > 0 or time.monotonic() - self._last_commit > BATCH_SECONDS

    def commit(self) -> Iterator[Added | Refused]:
        self._write_waiting()
        self._batches.seek(0)
        for _ in range(self._written):
            yield from self.commit_batch(pickle.load(self._batches))
        self._batches.seek(0)
        self._written = 0
        self._last_commit = time.monotonic()

    def _write_waiting(self) -> None:
        groups = defaultdict(list)
        for arrival in self._waiting:
            if arrival.upload not in self._withdrawn:
                groups[arrival.target].append(arrival)
        repeated = {name for name, count in Counter(one.name for one in self._waiting).items() if count > 1}
        self._waiting, self._waiting_bytes = [], 0
        for target, arrivals in groups.items():
            pickle.dump(self._write_batch(target, arrivals, repeated), self._batches)
            self._written += 1

    def _write_batch(self, target: Target, arrivals: list[Arrival], repeated: set[str]) -> Batch:
        with self._archive.catalogue.read() as connection:
            stored = genomes.by_name(connection, (arrival.name for arrival in arrivals))
        checksums, equals = self._compare(arrivals, stored, repeated)
        mends = [row.blob_id if row and self._check_blob(row.blob_id) else None for row in equals]
        needed, repeats = [], set()
        taken = set(stored)
        for number, arrival in enumerate(arrivals):
            if arrival.name in self._claimed:
                repeats.add(number)
            elif self._overwrite:
                self._claimed.add(arrival.name)
                if not equals[number]:
                    taken.discard(arrival.name)
            if arrival.name not in taken or mends[number]:
                needed.append(number)
                taken.add(arrival.name)
        file, size, places = None, 0, {}
        if needed:
            for reference in target.references:
                reference.container.recheck()
            file = self._drafts.name_file()
            with LooseWriter(self._archive.folder.blobs / file, target.references) as writer:
                members = [writer.add(arrivals[number].genome) for number in needed]
                writer.finish([arrivals[number].name for number in needed])
            size = writer.size
            shares = apportion(size, [arrivals[number].genome.stored_bytes for number in needed])
            places = dict(zip(needed, zip(members, shares, strict=True), strict=True))
        entries = []
        for number, (arrival, equal) in enumerate(zip(arrivals, equals, strict=True)):
            summary = replace(arrival.genome.summary, checksum=checksums[number].hex())
            place = places.get(number, (-1, 0))
            warnings = [*filter(None, [arrival.choice]), *arrival.warnings]
            entry = entry_of(arrival.upload, arrival.name, summary, target, *place, warnings)
            entry = entry._replace(is_stray=arrival.is_stray, repeats=number in repeats)
            entry = entry._replace(replaces=self._overwrite and not entry.repeats)
            entries.append(entry._replace(equals=equal.id if equal else None, mends=mends[number]))
        return Batch(file, size, len(needed), target.links, entries)

    def _compare(
        self, arrivals: list[Arrival], stored: dict[str, GenomeRow], repeated: set[str]
    ) -> tuple[list[bytes], list[GenomeRow | None]]:
        """Each arrival's checksum, and the genome of its name if that has the same text.

        A fingerprint gives way to the checksum only where the report or a comparison needs that.
        """
        given = [bytes.fromhex(arrival.genome.summary.checksum) for arrival in arrivals]
        pending, doubtful = {}, []
        for arrival, checksum in zip(arrivals, given, strict=True):
            row = stored.get(arrival.name)
            if row and row.checksum != checksum and row.fasta_bytes == arrival.genome.summary.size:
                doubtful.append(row)
            if arrival.checksum and (
                self._wants_checksums or arrival.name in repeated or doubtful[-1:] == [row]
            ):
                pending[checksum] = arrival.checksum
        threads = threads_for(arrivals[0].genome.summary.bases)
        found = dict(
            zip(
                pending,
                ordered_map(lambda work: bytes.fromhex(work()), pending.values(), threads),
                strict=True,
            )
        )
        checksums = [found.get(one, one) for one in given]
        settled = {row.id: row.checksum for row in doubtful}
        for blob_id in {row.blob_id for row in doubtful}:
            with suppress(DamagedBlobError):
                rows = with_checksums(self._archive, [row for row in doubtful if row.blob_id == blob_id])
                settled.update((row.id, row.checksum) for row in rows)
        return checksums, [
            row
            if (row := stored.get(arrival.name)) and (row.checksum == first or settled.get(row.id) == last)
            else None
            for arrival, first, last in zip(arrivals, given, checksums, strict=True)
        ]

    def name_file(self) -> str:
        """For a blob that the caller writes, and then gives to `commit_batch`."""
        return self._drafts.name_file()

    def commit_batch(self, batch: Batch) -> list[Added | Refused]:
        entries = [entry for entry in batch.entries if entry.upload not in self._withdrawn]
        with self._archive.change() as connection:
            self._drafts.confirm(connection)
            outcomes = register(connection, batch._replace(entries=entries), self._cohort_names)
        if batch.file and any(isinstance(one, Added) and (one.created or one.repaired) for one in outcomes):
            self._drafts.committed(batch.file)
        return [
            replace(one, name=self._label(entry.upload, one.name)) if isinstance(one, Refused) else one
            for entry, one in zip(entries, outcomes, strict=True)
        ]


def _cohorts_to_join(archive: Archive, names: Sequence[str]) -> list[str]:
    """What a limited token adds joins one of its cohorts, or it could not see it."""
    if limit := archive.catalogue.limit:
        if not names and len(limit.cohorts) > 1:
            raise InvalidInputError(f"name a cohort to join; this token has {listing(limit.cohorts)}")
        names = names or limit.cohorts
        for name in names:
            limit.require_cohort(name)
    return list(dict.fromkeys(names))


def entry_of(
    upload: int,
    name: str,
    summary: Summary,
    target: Target,
    member: int,
    stored_bytes: int,
    warnings: Sequence[str] = (),
) -> Entry:
    row = GenomeRow(
        id=0,
        name=name,
        blob_id=0,
        member=member,
        stored_bytes=stored_bytes,
        blocks=summary.blocks,
        checksum=bytes.fromhex(summary.checksum),
        fasta_bytes=summary.size,
        bases=summary.bases,
        unmatched_bases=round(summary.bases * (1 - summary.matched)),
        sequence_count=summary.sequences,
        method=target.method,
        added=int(time.time()),
    )
    warnings = [*warnings, *summary.warnings]
    is_far = summary.bases and summary.matched < FAR_SHARE
    if is_far and all(link.chosen for link in target.links):  # In the same words for all, to be counted.
        warnings.append("it has no close relative in the archive, so it takes more room")
    elif is_far:
        names = listing([link.name for link in target.links])
        warnings.append(
            f"only {summary.matched:.1%} of its bases match {names}; "
            "it is stored whole, but a closer reference would make it smaller"
        )
    return Entry(upload, row, None, None, warnings)
