"""Gives a genome back, whole or by region."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.operations.archive import Archive


@dataclass(frozen=True)
class Download:
    """FASTA text. `size` is its length in bytes where that is known beforehand; `checksum` only for a whole upload."""

    chunks: Iterator[bytes]
    size: int | None
    checksum: str | None
    warnings: list[str]


def get_fasta(
    archive: Archive,
    name: str,
    regions: Sequence[str] = (),
    *,
    bed: bytes | None = None,
    reverse_complement: bool = False,
) -> Download:
    """The upload byte for byte, or what `samtools faidx -n 60` prints for the regions and the BED file's rows."""
    raise NotImplementedError
