"""Writes VCF with a genotype for each genome."""

from collections.abc import Iterable, Sequence
from itertools import count, takewhile

import numpy as np

from genodb._app.runtime.arrays import Octets

_FIELDS = """\
##INFO=<ID=AC,Number=A,Type=Integer,Description="Genomes that carry the variant">
##INFO=<ID=AN,Number=1,Type=Integer,Description="Genomes that have a call">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"""
_ALLELES = bytes.maketrans(b"\0\1\2", b".01")


class Samples:
    """Each genome is a sample, but `S#1`, `S#2` and so on are the phased `S`, unless that name is taken."""

    def __init__(self, genomes: Sequence[str]) -> None:
        numbers = {name: number for number, name in enumerate(genomes)}
        owners: dict[str, tuple[str, list[str]]] = {}
        for name in genomes:
            if (sample := name.removesuffix("#2")) and sample not in numbers and f"{sample}#1" in numbers:
                haplotypes = list(takewhile(numbers.__contains__, (f"{sample}#{slot}" for slot in count(1))))
                owners |= dict.fromkeys(haplotypes, (sample, haplotypes))
        samples = dict(owners.get(name, (name, [name])) for name in genomes)
        self._names = list(samples)
        self._order = np.array([numbers[name] for each in samples.values() for name in each], np.int64)
        before = "".join("\t" + "|" * (len(each) - 1) for each in samples.values())
        self._separators = np.frombuffer(before.encode(), np.uint8)

    def header(self, sequences: Iterable[tuple[str, int]]) -> bytes:
        """For the reference's names and lengths."""
        contigs = "".join(f"##contig=<ID={name},length={length}>\n" for name, length in sequences)
        columns = "\t".join([_FIELDS, "FORMAT", *self._names]) if self._names else _FIELDS
        return f"##fileformat=VCFv4.2\n##source=genodb\n{contigs}{columns}\n".encode()

    def records(self, sequence: str, rows: Iterable[tuple[int, str, str, int, int]], calls: Octets) -> bytes:
        """Rows are (start, ref, alt, carriers, called). Each has a column of `calls`: alleles plus 1."""
        alleles = np.frombuffer(calls[self._order].T.tobytes().translate(_ALLELES), np.uint8)
        text = np.empty((calls.shape[1], 2 * len(self._order) + 1), np.uint8)
        text[:, :-1:2], text[:, 1::2], text[:, -1] = (
            self._separators,
            alleles.reshape(calls.T.shape),
            ord("\n"),
        )
        return b"".join(
            f"{sequence}\t{start + 1}\t.\t{ref}\t{alt}\t.\t.\tAC={carriers};AN={called}\tGT".encode()
            + line.tobytes()
            for (start, ref, alt, carriers, called), line in zip(rows, text, strict=True)
        )
