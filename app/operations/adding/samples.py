"""Stores the haplotypes of VCF files: straight into packs where they can go there, or else as loose blobs."""

import re
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import listing
from genodb._app.archive.progress import Progress
from genodb._app.operations.adding.batches import Arrival, BatchWriter, Target, entry_of
from genodb._app.operations.adding.haplotypes import Haplotype
from genodb._app.operations.adding.register import Batch
from genodb._app.runtime.mappings import mappings
from genodb._app.runtime.parallel import ordered_map, thread_count, threads_for
from genodb._app.store.blob import Parsed
from genodb._app.store.catalogue import genomes
from genodb._app.store.catalogue.blobs import apportion
from genodb._app.store.genome import Summary
from genodb._app.store.packs.index import Workers
from genodb._app.store.packs.writer import Source, write_pack
from genodb.models import Added, Refused


class Sample(NamedTuple):
    name: str
    build: Callable[[], Haplotype]
    calls: int  # of alleles other than the reference's


@dataclass
class Samples:
    upload: int
    target: Target
    haplotypes: list[Sample] = field(default_factory=list)

    def store_loose(self, batches: BatchWriter, spool: Path, progress: Progress) -> Iterator[Added | Refused]:
        threads = -(-thread_count() // max(len(self.haplotypes), 1))

        def encode(sample: Sample) -> Arrival:
            genome = sample.build().encode(threads, spool)
            return Arrival(
                self.upload, sample.name, genome, self.target, (), lambda: sample.build().checksum()
            )

        workers = threads_for(len(self.target.references[0].bases))
        with closing(ordered_map(encode, self.haplotypes, workers)) as arrivals:
            for done, arrival in enumerate(arrivals, 1):
                progress("building haplotypes", done, len(self.haplotypes))
                batches.put(arrival)
                if batches.is_due():
                    yield from batches.commit()

    def are_new(self, archive: Archive) -> bool:
        """Only loose genomes are compared with those that have their names."""
        names = {sample.name for sample in self.haplotypes}
        with archive.catalogue.read() as connection:
            return len(names) == len(self.haplotypes) and not genomes.by_name(connection, names)

    def other_halves(self, archive: Archive) -> Iterator[str]:
        """Warns of a sample that is stored with another ploidy: no clash of names would give that away."""
        names = {sample.name for sample in self.haplotypes}
        samples = {re.sub(r"#\d+$", "", name) for name in names}
        others = {sample + ending for sample in samples for ending in ("", "#1", "#2", "#3")} - names
        with archive.catalogue.read() as connection:
            stored = sorted(genomes.by_name(connection, others))
        if stored:
            yield (
                f"the archive already has {listing(stored)}, which get none of these variants; to join a "
                "sample's chromosomes, remove its genomes, and add all of its files in one command"
            )

    def store_packed(
        self,
        archive: Archive,
        batches: BatchWriter,
        checksums: bool,
        workers: Workers | None,
        progress: Progress,
    ) -> Generator[Added | Refused]:
        """Coding them first as loose frames, and decoding those twice, would take longer than packing."""
        references, summaries = self.target.references, dict[str, Summary]()
        check_files, reporting = mappings.watch(references), threading.Lock()

        def read(sample: Sample) -> Parsed:
            haplotype = sample.build()
            parsed, summaries[sample.name] = haplotype.parse()
            if checksums:
                summaries[sample.name].checksum = haplotype.checksum()
            return parsed

        def report() -> None:
            check_files()
            with reporting:
                if len(summaries) < len(self.haplotypes):
                    progress("building haplotypes", len(summaries), len(self.haplotypes))
                else:
                    progress("packing", 0, None)

        left, bases = self.haplotypes, len(references[0].bases)
        while left:
            references[0].container.recheck()
            file = batches.name_file()
            pack = write_pack(
                archive.folder.blobs / file,
                [Source(partial(read, one), bases, 2 * one.calls + 1, one.name) for one in left],
                references,
                archive.folder.index,
                memory=archive.settings.pack_memory,
                workers=workers,
                stop=report,
            )
            entries = []
            for member, share in enumerate(apportion(pack.size, pack.member_blocks)):
                summary = summaries[left[member].name]
                summary.blocks = pack.member_blocks[member]
                entries.append(entry_of(self.upload, left[member].name, summary, self.target, member, share))
            yield from batches.commit_batch(
                Batch(file, pack.size, len(entries), self.target.links, entries, True)
            )
            left = left[len(entries) :]
