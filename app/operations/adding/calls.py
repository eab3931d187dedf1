"""The alleles that each haplotype of a VCF carries, checked against the reference and kept on disk.

A VCF runs by site, and genomes are built by sample. So each batch of sites is turned on its side as it is
read, and a haplotype later reads its own slice of each.
"""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from genodb._app.archive.names import listing
from genodb._app.compress._consensus import briefs_of
from genodb._app.compress._template import Template
from genodb._app.formats.variants._batch import (
    ALLELE_COLUMNS,
    ALT_COLUMN,
    ALT_SIZE_COLUMN,
    DELETION_KIND,
    END_COLUMN,
    KIND_COLUMN,
    OTHER_KIND,
    REF_COLUMN,
    REF_SIZE_COLUMN,
    SITE_COLUMN,
    SLOT_LIMIT,
    SPELLED_KIND,
    START_COLUMN,
    UNCHANGED_KIND,
    Batch,
    carried,
)
from genodb._app.formats.variants.vcf import VcfReader
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError

STRAY_SHARE = 0.1  # of alleles that nobody carries may have a wrong REF, before the reference is to blame
_LEAST_MAPPED = 256 << 10  # bytes
_BASELESS = "skipped calls of alleles without bases, such as <INS> or breakends"
_ENDLESS = "calls of <DEL> without END, which delete nothing"
_STRAYS = "alleles that nobody carries, whose REF differs from the reference"
MASKING = "--missing N masks them"
_WRONG_REFERENCE = "give the reference that the variants were called against"

_UNPHASED = "heterozygous calls without phase, which go to #1 and #2 in the order written"


class Tally:
    """How often each thing happened, and where it first did."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._endings: dict[str, str] = {}

    def add(self, what: str, count: int, place: object, remedy: str = "") -> None:
        if count:
            self.counts[what] += count
            self._endings.setdefault(what, f"{place}; {remedy}" if remedy else str(place))

    def lines(self) -> list[str]:
        return [
            f"{what}: {count:,}, the first at {self._endings[what]}" for what, count in self.counts.items()
        ]


class Calls:
    """One file. Alleles are rows as `Consensus` takes them."""

    def __init__(
        self, reader: VcfReader, reference: Reference, template: Template, spool: Path | None
    ) -> None:
        self.samples = reader.samples or [""]
        self.declared = reader.declared()
        self._is_from_ivar = reader.is_from_ivar
        self.tally = Tally()
        self.records = np.zeros(len(reference.sequences.names), np.int64)  # on each sequence
        self.spans = np.tile(
            [np.iinfo(np.int64).max, -1], (len(self.records), 1)
        )  # their first and last start
        self.kinds: set[str] = set()  # of its alleles: snp, other
        self.foreign: Counter[str] = Counter()  # records on sequences that the reference lacks
        self._reader, self._reference, self._template = reader, reference, template
        self._numbers = {name: number for number, name in enumerate(reference.sequences.names)}
        self._twins = {_bare(name): name for name in self._numbers}
        # Each sample's most alleles in a genotype that has a call, and in any.
        self.called_ploidy, self.written_ploidy = np.zeros((2, len(self.samples)), np.int64)
        # Its fewest in a genotype that has a call, and the first place of those.
        self.least_ploidy, self.least_places = (
            np.full(len(self.samples), SLOT_LIMIT),
            [""] * len(self.samples),
        )
        self._blocks = self._covered = self._last_start = self._reach = 0
        self._first_unphased = ""
        self._checked = 0
        self._counts = np.zeros(0, np.int64)  # by column
        self._first_stray = ""
        with (
            tempfile.TemporaryFile(dir=spool) as self._allele_file,
            tempfile.TemporaryFile(dir=spool) as self._brief_file,
            tempfile.TemporaryFile(dir=spool) as self._letter_file,
            tempfile.TemporaryFile(dir=spool) as self._carrier_file,
            closing(reader.batches()) as batches,
        ):
            self._batches = np.array([self._add(batch) for batch in batches], np.int64).reshape(-1, 3)
            if self.tally.counts[_STRAYS] > STRAY_SHARE * self._checked:
                raise InvalidInputError(self._first_stray)
            self._carriers: Octets = _map(self._carrier_file, np.uint8)
            self.alleles: Integers = _map(self._allele_file, np.int64).reshape(-1, ALLELE_COLUMNS)
            self.briefs: Integers = _map(self._brief_file, np.int64)
            self.letters: Octets = _map(self._letter_file, np.uint8)
        del self._reader

    def carried(self, sample: int, slot: int) -> Integers:
        """The rows of one haplotype, in the order of the file."""
        return carried(self._carriers, self._batches, slot * len(self.samples) + sample)

    def count(self, sample: int, slot: int) -> int:
        """At least as many as `carried` gives, and seldom many more."""
        column = slot * len(self.samples) + sample
        return int(self._counts[column : column + 1].sum())

    def remarks(self) -> Iterator[str]:
        """What the user must know of the genomes that it gives."""
        count, lengths = self.records.sum() + self.foreign.total(), self._reference.sequences.lengths
        if not count:
            yield "it has no records, so it changes nothing in the reference; check the step that made it"
        elif self.samples == [""]:
            yield "it has no sample column, so each record's first ALT is applied, however rare in the reads"
        elif not self.written_ploidy.any():
            yield (
                "it has no genotypes (GT), so its samples get none of its variants; "
                "to apply every ALT, add what `bcftools view -G` prints"
            )
        elif self._is_from_ivar:
            yield "iVar gives GT 1 to minor alleles too, and all are applied; filter it on ALT_FREQ first"
        yield from self.tally.lines()
        if self._first_unphased:
            yield f"{_UNPHASED}, the first at {self._first_unphased}; phase them for true haplotypes"
        if self._blocks and (gaps := lengths[self.records > 0].sum() - self._covered) > 0:
            yield f"bases that no block or record of this gVCF covers, left as the reference: {gaps:,}"
        for name, length in self.declared.items():
            if name in self._numbers and length and length != (found := lengths[self._numbers[name]]):
                sizes = f"{length:,} bases, but the reference has {found:,}"
                yield f"its header gives {name} {sizes}; {_WRONG_REFERENCE}"
                break
        if self.foreign:
            yield (
                "skipped records on sequences that the reference lacks: "
                f"{self.foreign.total():,}, on {listing(list(self.foreign))}"
            )

    def _add(self, batch: Batch) -> tuple[int, int, int]:
        """Returns the batch's entry for `carried`."""
        if batch.first_beyond >= 0:
            site = self._site(batch, batch.first_beyond)
            raise InvalidInputError(f"a genotype at {site} names an allele that ALT lacks")
        self._note_genotypes(batch)
        table, carriers = batch.alleles.array().reshape(-1, ALLELE_COLUMNS), batch.carriers()
        kept = self._place_alleles(batch, table, carriers)
        self._note_alleles(batch, table, kept)
        table, letters = table[kept], bytes(batch.letters)
        if len(wrong := self._template.mismatches(table, np.frombuffer(letters, np.uint8))):
            self._note_mismatches(batch, table[wrong], carriers[kept][wrong])
        self._brief_file.write(briefs_of(table, np.frombuffer(letters, np.uint8)).data)
        table[:, [REF_COLUMN, ALT_COLUMN]] += self._letter_file.tell()
        columns, turned = batch.by_haplotype(kept.view(np.uint8))
        self._counts = np.pad(self._counts, (0, max(0, columns - len(self._counts))))
        ends = np.frombuffer(turned, np.uint32, columns + 1)
        self._counts[:columns] += ends[1:] - ends[:-1]
        entry = self._carrier_file.tell(), columns, self._checked
        self._allele_file.write(table.tobytes())
        self._letter_file.write(letters)
        self._carrier_file.write(turned)
        self._checked += len(table)
        return entry

    def _note_genotypes(self, batch: Batch) -> None:
        # `./.` is written for haploid samples too, so only genotypes with a call are trusted.
        np.maximum(self.called_ploidy, batch.called.array(), out=self.called_ploidy)
        np.maximum(self.written_ploidy, batch.written.array(), out=self.written_ploidy)
        fewest, sites = batch.fewest.array(), batch.fewest_sites.array()
        for sample in np.flatnonzero(fewest < self.least_ploidy).tolist():
            self.least_ploidy[sample], self.least_places[sample] = (
                fewest[sample],
                self._site(batch, sites[sample]),
            )
        if batch.first_unphased >= 0 and not self._first_unphased:
            self._first_unphased = self._site(batch, batch.first_unphased)
        fate, remedy = ("masked with N", "") if self._reader.masks else ("left as the reference", MASKING)
        missing = batch.missing.array()
        site = self._site(batch, (missing > 0).argmax())
        self.tally.add(f"missing calls, {fate}", int(missing.sum()), site, remedy)
        for what, listed in ("calls with a depth of 0", batch.unread), ("records without GT", batch.untyped):
            if len(listed):
                self.tally.add(f"{what}, {fate}", len(listed), self._site(batch, listed.array()[0]), remedy)
        self._blocks += batch.blocks

    def _note_alleles(self, batch: Batch, table: Integers, kept: NDArray[np.bool_]) -> None:
        kinds, rows = table[:, KIND_COLUMN], batch.failed.array()
        if len(rows := rows[kept[rows] & (kinds[rows] != UNCHANGED_KIND)]):
            site = self._site(batch, table[rows[0], SITE_COLUMN])
            if self._reader.pass_only:
                self.tally.add("filtered calls, left out", len(rows), site)
            else:
                self.tally.add("filtered calls, applied", len(rows), site, "--pass-only leaves them out")
        if len(self.kinds) < 2:
            changes = table[kinds < UNCHANGED_KIND]
            snps = (changes[:, REF_SIZE_COLUMN] == changes[:, ALT_SIZE_COLUMN]).tolist()
            self.kinds.update("snp" if is_snp else "other" for is_snp in set(snps))

    def _note_ranges(self, batch: Batch, sequences: Integers) -> None:
        """Of the sites, which lie on these sequences of the reference."""
        placed, bounds = sequences >= 0, self._reference.sequences.starts
        sequences = sequences[placed]
        starts = bounds[sequences] + batch.starts.array()[placed]
        ends = np.minimum(bounds[sequences] + batch.ends.array()[placed], bounds[sequences + 1])
        if not len(starts):
            return
        np.minimum.at(self.spans[:, 0], sequences, starts)
        np.maximum.at(self.spans[:, 1], sequences, starts)
        order = np.argsort(starts, kind="stable")
        starts, reach = starts[order], self._reach if starts.min() >= self._last_start else 0
        reaches = np.maximum.accumulate(np.append(reach, ends[order]))
        self._covered += int(np.maximum(reaches[1:] - np.maximum(starts, reaches[:-1]), 0).sum())
        self._last_start, self._reach = int(starts[-1]), int(reaches[-1])

    def _sequence(self, batch: Batch, site: int | np.integer[Any]) -> str:
        return self._reader.sequences[int(batch.sequences.array()[site])]

    def _site(self, batch: Batch, site: int | np.integer[Any]) -> str:
        return f"{self._sequence(batch, site)}:{batch.starts.array()[site] + 1}"

    def _place_sites(self, batch: Batch) -> Integers:
        """The number in the reference of each site's sequence, or -1."""
        named, firsts, which, counts = np.unique(batch.sequences.array(), True, True, True)
        numbers = np.full(len(named), -1, np.int64)
        for one in np.argsort(firsts).tolist():
            name = self._reader.sequences[named[one]]
            if name in self._numbers:
                numbers[one] = self._numbers[name]
                self.records[numbers[one]] += counts[one]
            elif twin := self._twins.get(_bare(name)):
                raise InvalidInputError(
                    f"it names a sequence {name!r} that the reference calls {twin!r}; "
                    "rename them with `bcftools annotate --rename-chrs`, or give the matching reference"
                )
            else:
                self.foreign[name] += int(counts[one])
        self._note_ranges(batch, sequences := numbers[which])
        return sequences

    def _place_alleles(self, batch: Batch, table: Integers, carriers: Integers) -> NDArray[np.bool_]:
        """Give the table starts and ends in the whole reference. Returns which rows can be applied."""
        sites, kinds, starts = table[:, SITE_COLUMN], table[:, KIND_COLUMN], table[:, START_COLUMN]
        sequences, bounds = self._place_sites(batch)[sites], self._reference.sequences.starts
        origins, lengths = bounds[sequences], bounds[sequences + 1] - bounds[sequences]
        ends = starts + table[:, REF_SIZE_COLUMN]
        kept = (sequences >= 0) & (kinds != OTHER_KIND) & (ends > starts) & (starts >= 0)
        if len(past := np.flatnonzero(kept & (ends > lengths))):
            site, length = sites[past[0]], lengths[past[0]]
            raise InvalidInputError(
                f"{self._site(batch, site)} lies past the end of {self._sequence(batch, site)}, "
                f"which has {length:,} bases; {_WRONG_REFERENCE}"
            )
        has_end = (kinds != SPELLED_KIND) & (table[:, END_COLUMN] > starts)
        remarks = {
            _BASELESS: (sequences >= 0) & ~kept,
            _ENDLESS: kept & ~has_end & (kinds == DELETION_KIND) & (ends == starts + 1),
        }
        found = [(np.flatnonzero(marked & (carriers > 0)), what) for what, marked in remarks.items()]
        for rows, what in sorted((one for one in found if len(one[0])), key=lambda one: one[0][0]):
            self.tally.add(what, int(carriers[rows].sum()), self._site(batch, sites[rows[0]]))
        table[:, END_COLUMN] = origins + np.where(has_end, np.minimum(table[:, END_COLUMN], lengths), ends)
        table[:, START_COLUMN] += origins
        applied: NDArray[np.bool_] = kept
        return applied

    def _note_mismatches(self, batch: Batch, rows: Integers, carriers: Integers) -> None:
        row = rows[(carriers > 0).argmax()]
        site = self._site(batch, row[SITE_COLUMN])
        if carriers.any() or not self._first_stray:
            shown = bytes(batch.letters)[row[REF_COLUMN] :][: min(row[REF_SIZE_COLUMN], 40)]
            number = self._numbers[self._sequence(batch, row[SITE_COLUMN])]
            start = int(batch.starts.array()[row[SITE_COLUMN]])
            found = b"".join(self._reference.letters(number, start, start + len(shown))).decode()
            self._first_stray = (
                f"REF at {site} is {shown.decode(errors='replace')}, "
                f"but the reference has {found}; {_WRONG_REFERENCE}"
            )
        if carriers.any():
            raise InvalidInputError(self._first_stray)
        self.tally.add(_STRAYS, len(rows), site)


def _bare(name: str) -> str:
    """What `chr20` shares with `20`, `chrM` with `MT`, and `MN908947.3` with `MN908947`."""
    bare = re.sub(r"^chr|(?<=\d{5})\.\d+$", "", name.lower())
    return "mt" if bare == "m" else bare


def _map(file: IO[bytes], kind: type[np.generic]) -> NDArray[Any]:
    """Each mapping holds a file open, and a command may bring thousands of isolates."""
    if file.tell() > _LEAST_MAPPED:
        file.flush()
        return np.asarray(np.memmap(file, kind, "r"))
    file.seek(0)
    return np.frombuffer(file.read(), kind)
