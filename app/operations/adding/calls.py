"""The alleles that each haplotype of a VCF carries, checked against the reference and kept on disk.

A VCF runs by site, and genomes are built by sample. So each batch of sites is turned on its side as it is
read, and a haplotype later reads its own slice of each.
"""

import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genodb._app.compress._consensus import (
    ALLELE_COLUMNS,
    DELETION_KIND,
    SPELLED_KIND,
    UNCHANGED_KIND,
    Template,
)
from genodb._app.formats.variants.vcf import MISSING, NO_SLOT, Batch, Site, VcfReader
from genodb._app.runtime.arrays import Integers, Octets, running_sum
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError

TEXT_COLUMN = 2  # of a table of alleles
STRAY_SHARE = 0.1  # of alleles that nobody carries may have a wrong REF, before the reference is to blame
_SPELLED = re.compile(r"[A-Za-z]+|\*")
_SYMBOLS = {"<DEL>": DELETION_KIND, "<*>": UNCHANGED_KIND, "<NON_REF>": UNCHANGED_KIND}
_STRAYS = "alleles that nobody carries, whose REF differs from the reference"
_WRONG_REFERENCE = "give the reference that the variants were called against"


class Tally:
    """How often each thing happened, and where it first did."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}

    def add(self, what: str, count: int, place: object) -> None:
        if count:
            self.counts[what] += count
            self._firsts.setdefault(what, str(place))

    def lines(self) -> list[str]:
        return [
            f"{what}: {count:,}, the first at {self._firsts[what]}" for what, count in self.counts.items()
        ]


class _Slice(NamedTuple):
    """One batch in the file of carriers: an offset for each slot and sample, then their alleles."""

    offset: int
    columns: int
    first_allele: int
    kind: np.dtype[Any]


class Calls:
    """One file. Alleles are rows as `Consensus` takes them."""

    def __init__(
        self, reader: VcfReader, reference: Reference, template: Template, spool: Path | None
    ) -> None:
        self.samples = reader.samples
        self.tally = Tally()
        self.records = np.zeros(len(reference.sequences.names), np.int64)  # on each sequence
        self.foreign: Counter[str] = Counter()  # records on sequences that the reference lacks
        self._reference, self._template = reference, template
        self._numbers = {name: number for number, name in enumerate(reference.sequences.names)}
        self._twins = {_bare(name): name for name in self._numbers}
        self._starts = reference.sequences.starts.tolist()
        # Each sample's most alleles in a genotype that has a call, and in any.
        self.called_ploidy, self.written_ploidy = np.zeros((2, len(self.samples)), np.int64)
        self._slices: list[_Slice] = []
        self._allele_count = self._checked = 0
        self._first_stray = ""
        with (
            tempfile.TemporaryFile(dir=spool) as self._allele_file,
            tempfile.TemporaryFile(dir=spool) as self._letter_file,
            tempfile.TemporaryFile(dir=spool) as self._carrier_file,
        ):
            for batch in reader.batches():
                self._add(batch)
            if self.tally.counts[_STRAYS] > STRAY_SHARE * self._checked:
                raise InvalidInputError(self._first_stray)
            self._carriers: Octets = _map(self._carrier_file, np.uint8)
            self.alleles: Integers = _map(self._allele_file, np.int64).reshape(-1, ALLELE_COLUMNS)
            self.letters: Octets = _map(self._letter_file, np.uint8)

    def carried(self, sample: int, slot: int) -> Integers:
        """The rows of one haplotype, in the order of the file."""
        column = slot * len(self.samples) + sample
        numbers = [np.empty(0, np.int64)]
        for offset, columns, first_allele, kind in self._slices:
            if column < columns:
                start, end = np.frombuffer(self._carriers, np.int64, 2, offset + 8 * column).tolist()
                at = offset + 8 * (columns + 1) + start * kind.itemsize
                inside = np.frombuffer(self._carriers, kind, end - start, at)
                numbers.append(np.add(inside, first_allele, dtype=np.int64))
        return self.alleles.take(np.concatenate(numbers), axis=0)

    def _add(self, batch: Batch) -> None:
        genotypes = batch.genotypes
        self._note_ploidy(genotypes)
        counts = np.array([len(site.alternatives) for site in batch.sites])
        if len(beyond := np.flatnonzero(genotypes.max(axis=(1, 2)) > counts)):
            raise InvalidInputError(f"a genotype at {batch.sites[beyond[0]]} names an allele that ALT lacks")
        missing = np.count_nonzero(genotypes == MISSING, axis=(1, 2))
        self.tally.add(
            "missing calls, left as the reference", int(missing.sum()), batch.sites[(missing > 0).argmax()]
        )

        by_column = np.ascontiguousarray(genotypes.transpose(2, 1, 0)).reshape(-1, len(batch.sites))
        columns, sites = np.divmod(np.flatnonzero(by_column > 0), len(batch.sites))
        alleles = running_sum(counts)[sites] + by_column[columns, sites] - 1
        numbers = self._keep_alleles(batch.sites, np.bincount(alleles, minlength=counts.sum()))[alleles]
        kind = np.min_scalar_type(numbers.max(initial=0))
        self._slices.append(_Slice(self._carrier_file.tell(), len(by_column), self._allele_count, kind))
        offsets = running_sum(np.bincount(columns[numbers >= 0], minlength=len(by_column)))
        self._carrier_file.write(offsets.data)
        self._carrier_file.write(numbers[numbers >= 0].astype(kind).data)
        self._allele_count = self._allele_file.tell() // (8 * ALLELE_COLUMNS)

    def _note_ploidy(self, genotypes: NDArray[np.int16]) -> None:
        """`./.` is written for haploid samples too, so only genotypes with a call are trusted."""
        has_call = genotypes.max(axis=2) >= 0
        for slot in range(genotypes.shape[2]):
            present = genotypes[:, :, slot] != NO_SLOT
            np.maximum(self.written_ploidy, (slot + 1) * present.any(axis=0), out=self.written_ploidy)
            np.maximum(
                self.called_ploidy, (slot + 1) * (present & has_call).any(axis=0), out=self.called_ploidy
            )

    def _keep_alleles(self, sites: list[Site], carriers: Integers) -> Integers:
        """Write the alleles that can be applied. Returns each allele's row in the batch, or -1."""
        pairs = [(site, allele) for site in sites for allele in site.alternatives]
        known = [self._place(site) for site in sites]
        self.records += np.bincount([one for one in known if one >= 0], minlength=len(self.records))
        rows, kept, letters = [], [], bytearray()
        for number, ((site, allele), count) in enumerate(zip(pairs, carriers.tolist(), strict=True)):
            if site.sequence in self._numbers and (span := self._span(site, allele, count)):
                start, end, kind = span
                rows.append((start, end, len(letters), len(site.reference), len(allele), kind))
                letters += (site.reference + allele).encode("ascii", "replace")
                kept.append(number)
        table = np.array(rows, np.int64).reshape(-1, ALLELE_COLUMNS)
        for row in self._template.mismatches(table, np.frombuffer(letters, np.uint8)).tolist():
            self._mismatch(pairs[kept[row]][0], carriers[kept[row]] > 0)
        self._checked += len(table)
        table[:, TEXT_COLUMN] += self._letter_file.tell()
        self._allele_file.write(table.tobytes())
        self._letter_file.write(letters)
        numbers = np.full(len(pairs), -1, np.int64)
        numbers[kept] = np.arange(len(kept))
        return numbers

    def _place(self, site: Site) -> int:
        """The number of the site's sequence, or -1."""
        if site.sequence in self._numbers:
            return self._numbers[site.sequence]
        if site.sequence not in self.foreign and (twin := self._twins.get(_bare(site.sequence))):
            raise InvalidInputError(
                f"it names a sequence {site.sequence!r} that the reference calls {twin!r}; "
                "rename them with `bcftools annotate --rename-chrs`, or give the matching reference"
            )
        self.foreign[site.sequence] += 1
        return -1

    def _span(self, site: Site, allele: str, carriers: int) -> tuple[int, int, int] | None:
        """The allele's start and end in the whole reference, and its kind."""
        kind = SPELLED_KIND if _SPELLED.fullmatch(allele) else _SYMBOLS.get(allele.upper())
        if kind is None or not site.reference or site.start < 0:
            self.tally.add(
                "skipped calls of alleles without bases, such as <INS> or breakends", carriers, site
            )
            return None
        number = self._numbers[site.sequence]
        origin, length = self._starts[number], self._starts[number + 1] - self._starts[number]
        end = site.start + len(site.reference)
        if end > length:
            raise InvalidInputError(
                f"{site} lies past the end of {site.sequence}, which has {length:,} bases; {_WRONG_REFERENCE}"
            )
        if kind != SPELLED_KIND and site.end is not None and site.end > site.start:
            end = min(site.end, length)
        elif kind == DELETION_KIND and end == site.start + 1:
            self.tally.add("calls of <DEL> without END, which delete nothing", carriers, site)
        return origin + site.start, origin + end, kind

    def _mismatch(self, site: Site, carried: bool) -> None:
        if carried or not self._first_stray:
            shown, number = site.reference[:40], self._numbers[site.sequence]
            found = b"".join(self._reference.letters(number, site.start, site.start + len(shown))).decode()
            self._first_stray = f"REF at {site} is {shown}, but the reference has {found}; {_WRONG_REFERENCE}"
        if carried:
            raise InvalidInputError(self._first_stray)
        self.tally.add(_STRAYS, 1, site)


def _bare(name: str) -> str:
    """What `chr20` shares with `20`, `chrM` with `MT`, and `MN908947.3` with `MN908947`."""
    bare = re.sub(r"^chr|(?<=\d{5})\.\d+$", "", name.lower())
    return "mt" if bare == "m" else bare


def _map(file: IO[bytes], kind: type[np.generic]) -> NDArray[Any]:
    file.flush()
    return np.asarray(np.memmap(file, kind, "r")) if file.tell() else np.empty(0, kind)
