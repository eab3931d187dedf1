"""Phased variants: the haplotypes that are made from them, and their VCF and BCF files."""

import struct
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from benchmarks.processes import check, run

Flags = NDArray[np.bool_]
_NO_QUALITY = 0x7F800001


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
    def read(cls, vcf: Path, origin: int = 0, haplotypes: int | None = None) -> Self:
        """Of a biallelic, phased file: what its first haplotypes carry. Positions count from `origin`."""
        samples = (
            run("bcftools", "query", "-l", vcf).output.decode().split()[: haplotypes and haplotypes // 2]
        )
        command = ["bcftools", "query", "-s", ",".join(samples), "-f", r"%POS %REF %ALT [%GT|]\n", str(vcf)]
        variants, rows = [], []
        with subprocess.Popen(command, stdout=subprocess.PIPE) as query:
            for position, old, new, calls in map(bytes.split, query.stdout or ()):
                if haplotypes is None or b"1" in calls:
                    variants.append(Variant(int(position) - 1 - origin, old, new))
                    rows.append(np.frombuffer(calls, np.uint8)[::2] == ord("1"))
        check(query.returncode == 0, f"bcftools could not read {vcf}")
        return cls(samples, variants, np.array(rows))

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


def write_calls(
    path: Path, samples: list[str], lengths: dict[str, int], sites: Iterable[tuple[int, Variant, Flags]]
) -> None:
    """A site is the number of its sequence, its variant, and the haplotypes that carry it.

    bcftools gets plain BCF, since it would take many times as long over text.
    """
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={name},length={length}>" for name, length in lengths.items()),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
    ]
    header = "\n".join([*lines, "\0"]).encode()
    uncarried = np.tile(np.array([2, 3], np.uint8), len(samples))  # 0|0

    def records() -> Iterator[bytes]:
        yield b"BCF\2\2" + struct.pack("<I", len(header)) + header
        for sequence, (position, old, new), carried in sites:
            alleles = b"".join(b"\xf7\x13" + struct.pack("<i", len(text)) + text for text in (old, new))
            place = struct.pack(
                "<iiiIHHI", sequence, position, len(old), _NO_QUALITY, 0, 2, 1 << 24 | len(samples)
            )
            shared = place + b"\7" + alleles + b"\0"  # with no ID and no filter
            calls = b"\x11\1\x21" + (uncarried + carried + carried).tobytes()  # GT, two bytes a sample
            yield struct.pack("<II", len(shared), len(calls)) + shared + calls

    run("bcftools", "view", "-Ob" if path.suffix == ".bcf" else "-Oz", "-o", path, "-", feed=records())
