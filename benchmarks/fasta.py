"""Plain FASTA reading and writing that shares no code with genodb, so that it can judge genodb's answers."""

import gzip
import lzma
from pathlib import Path

import numpy as np

LETTERS = np.frombuffer(b"ACGT", np.uint8)


def read_text(path: Path) -> bytes:
    text = path.read_bytes()
    if path.suffix == ".gz":
        return gzip.decompress(text)
    return lzma.decompress(text) if path.suffix == ".xz" else text


def read_records(path: Path) -> list[tuple[str, bytes]]:
    """Each record's header and letters."""
    split = (record.partition(b"\n") for record in read_text(path).removeprefix(b">").split(b"\n>"))
    return [(header.decode(), lines.replace(b"\n", b"")) for header, _, lines in split]


def format_record(header: str, letters: bytes, width: int = 60) -> bytes:
    full, rest = divmod(len(letters), width)
    lines = np.empty((full, width + 1), np.uint8)
    lines[:, :width] = np.frombuffer(letters, np.uint8, full * width).reshape(full, width)
    lines[:, width] = ord("\n")
    return b"".join([f">{header}\n".encode(), lines.data, letters[-rest:] + b"\n" if rest else b""])


def reverse_complement(letters: bytes) -> bytes:
    return letters.translate(bytes.maketrans(b"ACGT", b"TGCA"))[::-1]
