"""Real phased variants, and the haplotypes that are made from them."""

import gzip
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from benchmarks.fasta import read_text

Flags = NDArray[np.bool_]


class Variant(NamedTuple):
    position: int  # 0-based
    old: bytes
    new: bytes

    def moved(self, letters: bytes, offset: int) -> "Variant | None":
        """The same kind of change, `offset` further on in other letters. None where those are not bases."""
        position = self.position + offset
        old = letters[position : position + len(self.old)]
        if len(old) < len(self.old) or old.strip(b"ACGT"):
            return None
        if len(self.old) != len(self.new):
            return Variant(position, old, old[:1] + self.new[1:])
        was, became, here = (b"ACGT".index(allele[0]) for allele in (self.old, self.new, old))
        code = was ^ became ^ here  # A transition stays a transition.
        return Variant(position, old, b"ACGT"[code : code + 1])


def mutate(letters: bytes, variants: list[Variant], carried: Flags) -> bytes:
    """Of two carried variants that overlap, the first wins."""
    view, copied = memoryview(letters), 0
    pieces: list[bytes | memoryview] = []
    for number in np.flatnonzero(carried).tolist():
        position, old, new = variants[number]
        if position >= copied:
            pieces += view[copied:position], new
            copied = position + len(old)
    return b"".join([*pieces, view[copied:]])


@dataclass
class Panel:
    samples: list[str]
    variants: list[Variant]
    carried: Flags  # a row a variant, and two columns a sample

    @classmethod
    def read(cls, vcf: Path, origin: int = 0) -> Self:
        """Of a biallelic VCF with nothing but phased genotypes. Positions count from `origin`."""
        lines = [line.split(b"\t", 9) for line in read_text(vcf).splitlines() if not line.startswith(b"##")]
        variants = [Variant(int(line[1]) - 1 - origin, line[3], line[4]) for line in lines[1:]]
        alleles = np.array([np.frombuffer(line[9][::2], np.uint8) for line in lines[1:]])
        return cls(lines[0][9].decode().split("\t"), variants, alleles == ord("1"))

    def write(self, vcf: Path, sequence: str, length: int) -> None:
        columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *self.samples]
        with gzip.open(vcf, "wt") as file:
            print("##fileformat=VCFv4.2", f"##contig=<ID={sequence},length={length}>", sep="\n", file=file)
            print('##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">', file=file)
            print(*columns, sep="\t", file=file)
            calls = np.array(["0|0", "0|1", "1|0", "1|1"])[2 * self.carried[:, ::2] + self.carried[:, 1::2]]
            for (position, old, new), row in zip(self.variants, calls.tolist(), strict=True):
                fixed = [sequence, str(position + 1), ".", old.decode(), new.decode(), ".", ".", ".", "GT"]
                print("\t".join(fixed + row), file=file)

    def tile(self, letters: bytes, span: int, count: int, random: np.random.Generator) -> Iterator[bytes]:
        """Haplotypes of a longer sequence: the variants repeat every `span` bases, from new donors."""
        variants, rows = [], []
        for offset in range(0, len(letters), span):
            donors = self.carried[:, random.choice(self.carried.shape[1], count, replace=False)]
            for number in np.flatnonzero(donors.any(axis=1)).tolist():
                if variant := self.variants[number].moved(letters, offset):
                    variants.append(variant)
                    rows.append(donors[number])
        return (mutate(letters, variants, carried) for carried in np.array(rows).T)
