"""Makes genomes of the samples in VCF and BCF files, which merge by sample."""

import threading
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genodb._app.archive.names import check_name, listing
from genodb._app.compress._template import Template
from genodb._app.formats.recognise import holds_variants
from genodb._app.formats.streams import Input
from genodb._app.formats.variants.vcf import VcfReader
from genodb._app.operations.adding.batches import Target
from genodb._app.operations.adding.calls import MASKING, Calls, Tally
from genodb._app.operations.adding.haplotypes import Haplotype, template_of
from genodb._app.operations.adding.isolates import STAND_IN, File, Isolate, isolates_in
from genodb._app.operations.adding.samples import Sample, Samples
from genodb._app.operations.adding.uploads import is_variant_name
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError
from genodb.models import Refused
from genodb.models.requests import AddOptions

METHOD = "variants"


class _Wanted(NamedTuple):
    name: str
    columns: list[tuple[Calls, int]]
    slot: int


class VariantFiles:
    """The VCF files of one command. Threads may `take` them side by side."""

    def __init__(self, target: Target, spool: Path, options: AddOptions) -> None:
        self._options = options
        self._target, self._spool = replace(target, method=METHOD), spool
        self._files: dict[int, File] = {}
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
        reader = VcfReader(text, pass_only=self._options.pass_only, masks=self._options.missing == "N")
        self._files[number] = File(label, Calls(reader, self._reference, self._template(), self._spool))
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
        if not files:
            return
        isolates = yield from self._isolates(files, warn)
        if not isolates:
            return
        found: dict[int, tuple[list[int], int, int]] = {}

        def build(number: int, one: _Wanted) -> Haplotype:
            haplotype = Haplotype(self._reference, self._template(), one.columns, one.slot)
            found[number] = haplotype.overlaps[:1].tolist(), len(haplotype.overlaps), haplotype.stars
            return haplotype

        samples, tally = Samples(upload, self._target), Tally()
        for one in (one for isolate in isolates for one in _haplotypes(isolate)):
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
        if (link := self._target.links[0]).chosen:
            warn(
                f"the variants were applied to {link.name!r}, which `add` chose among the genomes; if they "
                "were called against another, give that to `add-reference`, and add them with --replace"
            )
        for line in (*self._remarks(isolates), *tally.lines()):
            warn(line)

    def _isolates(
        self, files: list[File], warn: Callable[[str], None]
    ) -> Generator[Refused, None, list[Isolate]]:
        """Refuses the files of any that cannot be stored, and gives the others."""
        isolates, name = isolates_in(files, self._reference.sequences, warn), self._options.sample
        causes: dict[File, str] = {}
        if name is not None and len(isolates) > 1:
            found = listing([one.name for one in isolates])
            cause = f"a name is for one sample, but there are {found}; leave out --name"
            causes, isolates = dict.fromkeys(files, cause), []
        if name is None and len(files) == len(isolates) == 1 and STAND_IN.fullmatch(isolates[0].name or "?"):
            warn(f"the genome is named {isolates[0].name!r}, as other isolates may be; --name gives another")
        kept = []
        for isolate in isolates:
            own = [file for file, _ in isolate.columns]
            if not any(file.calls.records.any() for file in own) and any(map(self._elsewhere, own)):
                causes |= {file: self._unplaced(file) for file in own}
            elif not (name or isolate.name):
                causes |= dict.fromkeys(own, "neither a sample nor a file names its genome; give --name")
            else:
                kept.append(isolate._replace(name=name or isolate.name))
        yield from (Refused(file.label, InvalidInputError.status, cause) for file, cause in causes.items())
        return kept

    def _template(self) -> Template:
        with self._lock:
            self._made = self._made or template_of(self._reference)
            return self._made

    def _place(self, position: int) -> str:
        sequences = self._reference.sequences
        number = int(sequences.starts.searchsorted(position, "right")) - 1
        return f"{sequences.names[number]}:{position - sequences.starts[number] + 1}"

    def _elsewhere(self, file: File) -> list[str]:
        """The sequences of a file that has no record on the reference, unless it knows the reference's."""
        is_known = not file.calls.declared.keys().isdisjoint(self._reference.sequences.names)
        return list(file.calls.foreign or ([] if is_known else file.calls.declared))

    def _unplaced(self, file: File) -> str:
        if not (sequences := self._elsewhere(file)):
            return "it has no records; check the step that made it"
        return (
            f"its {'records lie on' if file.calls.foreign else 'header lists'} {listing(sequences)}, but the "
            f"reference {self._target.links[0].name!r} has {listing(self._reference.sequences.names)}; "
            "give the reference that the variants were called against"
        )

    def _remarks(self, isolates: list[Isolate]) -> Generator[str]:
        held: dict[File, set[str]] = {}
        for isolate in isolates:
            for file, _ in isolate.columns:
                held.setdefault(file, set()).add(isolate.name)
        everyone = {isolate.name for isolate in isolates}
        is_cohort = any(len(names) > 1 for names in held.values())  # A file for each isolate lacks nothing.
        for (label, calls), samples in held.items():
            yield from (f"{label}: {line}" for line in calls.remarks())
            if is_cohort and (absent := sorted(everyone - samples)):
                yield f"{label}: it lacks the samples {listing(absent)}, which get none of its variants"
        yield from self._haploid_calls(isolates)
        names, records = self._reference.sequences.names, sum(file.calls.records for file in held)
        if bare := [names[number] for number in np.flatnonzero(records == 0).tolist()]:
            yield f"sequences without records, left as the reference: {listing(bare)}"
        if not is_cohort and any(len(isolate.columns) > 1 for isolate in isolates):
            for name, columns in isolates:
                own = sum(file.calls.records for file, _ in columns)
                if lacking := [names[number] for number in np.flatnonzero((own == 0) & (records > 0))]:
                    yield f"{name} has no records on {listing(lacking)}, unlike others; is a file missing?"

    def _haploid_calls(self, isolates: list[Isolate]) -> Generator[str]:
        short: dict[bool, list[tuple[str, str]]] = {}
        for isolate in isolates:
            ploidy = _ploidy(isolate)
            for (_, calls), number in isolate.columns:
                if calls.least_ploidy[number] < ploidy:
                    short.setdefault(ploidy == 2, []).append((isolate.name, calls.least_places[number]))
                    break
        for is_diploid, found in short.items():
            where = f"{listing([name for name, _ in found])}, the first at {found[0][1]}"
            if not is_diploid:
                yield f"calls of a lower ploidy than their sample's leave its last genomes uncalled: {where}"
            elif self._options.missing == "N":
                yield f"haploid calls in diploid samples apply to #1, and #2 is masked with N there: {where}"
            else:
                yield (
                    "haploid calls in diploid samples apply to #1, while #2 keeps the reference there, "
                    f"and counts as a carrier of it: {where}; {MASKING}"
                )


def _ploidy(isolate: Isolate) -> int:
    called = max(file.calls.called_ploidy[number] for file, number in isolate.columns)
    return int(called or max(file.calls.written_ploidy[number] for file, number in isolate.columns))


def _haplotypes(isolate: Isolate) -> list[_Wanted]:
    columns, ploidy = [(file.calls, number) for file, number in isolate.columns], _ploidy(isolate)
    if ploidy <= 1:
        return [_Wanted(isolate.name, columns, 0)]
    return [_Wanted(f"{isolate.name}#{slot + 1}", columns, slot) for slot in range(ploidy)]
