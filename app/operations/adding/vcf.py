"""Makes genomes of the samples in VCF and BCF files, which merge by sample."""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from genodb._app.archive.names import check_name, listing
from genodb._app.compress._template import Template
from genodb._app.formats.recognise import holds_variants
from genodb._app.formats.streams import Input
from genodb._app.formats.variants.vcf import VcfReader
from genodb._app.operations.adding.batches import Target
from genodb._app.operations.adding.calls import Calls, Tally
from genodb._app.operations.adding.haplotypes import Haplotype, template_of
from genodb._app.operations.adding.samples import Sample, Samples
from genodb._app.operations.adding.uploads import is_variant_name
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError
from genodb.models import Refused

METHOD = "variants"


class _Wanted(NamedTuple):
    name: str
    columns: list[tuple[Calls, int]]
    slot: int


class VariantFiles:
    """The VCF files of one command. Threads may `take` them side by side."""

    def __init__(self, target: Target, spool: Path) -> None:
        self._target, self._spool = replace(target, method=METHOD), spool
        self._files: dict[int, tuple[str, Calls]] = {}
        self._begun: set[int] = set()
        self._failed: list[str] = []
        self._lock = threading.Lock()
        self._made: Template | None = None

    @property
    def _reference(self) -> Reference:
        return self._target.references[0]

    def close(self) -> None:
        self._files.clear()  # Their temporary files go with their mappings.

    def take(self, number: int, label: str, text: Input) -> bool:
        """Read the file if it holds variants."""
        if not holds_variants(text):
            return False
        self._begun.add(number)
        if not self._target.references:
            raise InvalidInputError(
                "variants need the reference that they were called against, and the archive has none; "
                "add that first, as with `genodb add-reference NAME FILE`"
            )
        if len(self._target.references) > 1:
            raise InvalidInputError("variants apply to one reference; name only that one")
        reader = VcfReader(text)
        self._files[number] = label, Calls(reader, self._reference, self._template(), self._spool)
        return True

    def note_failure(self, number: int, label: str) -> None:
        """Of any file. One that could not be read at all is judged by its name."""
        if number in self._begun or is_variant_name(label):
            self._failed.append(label)

    def samples(self, upload: int, warn: Callable[[str], None]) -> Generator[Samples | Refused]:
        """Store the samples before asking for more, since building them finds what to warn of."""
        files = [self._files[number] for number in sorted(self._files)]
        if self._failed:
            cause = f"not stored, since its samples would lack the variants of {listing(self._failed)}"
            yield from (Refused(label, InvalidInputError.status, cause) for label, _ in files)
            return
        if not any(calls.records.any() for _, calls in files):
            yield from (self._unplaced(label, calls) for label, calls in files)
            return
        found: dict[int, tuple[list[int], int, int]] = {}

        def build(number: int, one: _Wanted) -> Haplotype:
            haplotype = Haplotype(self._reference, self._template(), one.columns, one.slot)
            found[number] = haplotype.overlaps[:1].tolist(), len(haplotype.overlaps), haplotype.stars
            return haplotype

        samples, tally = Samples(upload, self._target), Tally()
        for one in _haplotypes([calls for _, calls in files]):
            try:
                check_name("genome", one.name)
                count = sum(calls.count(sample, one.slot) for calls, sample in one.columns)
                samples.haplotypes.append(
                    Sample(one.name, partial(build, len(samples.haplotypes), one), count)
                )
            except InvalidInputError as error:
                yield Refused(one.name[:80], error.status, str(error))
        yield samples
        for number, sample in enumerate(samples.haplotypes):
            first, overlaps, stars = found[number]
            if overlaps:
                place = f"{self._place(first[0])} in {sample.name}"
                tally.add("skipped calls that overlap an earlier variant", overlaps, place)
            tally.add("calls of * that no deletion covers, written as *", stars, sample.name)
        for line in (*self._remarks(files), *tally.lines()):
            warn(line)

    def _template(self) -> Template:
        with self._lock:
            self._made = self._made or template_of(self._reference)
            return self._made

    def _place(self, position: int) -> str:
        sequences = self._reference.sequences
        number = int(sequences.starts.searchsorted(position, "right")) - 1
        return f"{sequences.names[number]}:{position - sequences.starts[number] + 1}"

    def _unplaced(self, label: str, calls: Calls) -> Refused:
        cause = "it has no records; check the step that made it"
        if calls.foreign:
            cause = (
                f"its records lie on {listing(list(calls.foreign))}, but the reference "
                f"{self._target.links[0].name!r} has {listing(self._reference.sequences.names)}; "
                "give the reference that the variants were called against"
            )
        return Refused(label, InvalidInputError.status, cause)

    def _remarks(self, files: list[tuple[str, Calls]]) -> Generator[str]:
        everyone = dict.fromkeys(sample for _, calls in files for sample in calls.samples)
        for label, calls in files:
            yield from (f"{label}: {line}" for line in calls.tally.lines())
            if calls.foreign:
                yield (
                    f"{label}: skipped records on sequences that the reference lacks: "
                    f"{calls.foreign.total():,}, on {listing(list(calls.foreign))}"
                )
            if absent := sorted(everyone.keys() - set(calls.samples)):
                yield f"{label}: it lacks the samples {listing(absent)}, which get none of its variants"
        names = self._reference.sequences.names
        if bare := [
            name for number, name in enumerate(names) if not any(c.records[number] for _, c in files)
        ]:
            yield f"sequences without records, left as the reference: {listing(bare)}"


def _haplotypes(files: list[Calls]) -> list[_Wanted]:
    columns = defaultdict(list)
    for calls in files:
        for number, sample in enumerate(calls.samples):
            columns[sample].append((calls, number))
    wanted = []
    for sample, places in columns.items():
        ploidy = max(calls.called_ploidy[number] for calls, number in places)
        ploidy = ploidy or max(calls.written_ploidy[number] for calls, number in places)
        if ploidy <= 1:
            wanted.append(_Wanted(sample, places, 0))
        else:
            wanted += [_Wanted(f"{sample}#{slot + 1}", places, slot) for slot in range(ploidy)]
    return wanted
