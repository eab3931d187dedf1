"""Columns of numbers, and text, as blobs hold them: under zstd."""

from collections.abc import Sequence

import numpy as np

from genodb._app.runtime import zstd
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import Container, DamagedFileError


def encode_columns(columns: Sequence[Integers], level: int) -> bytes:
    """Numbers from 0 up, as planes of bytes, since the high planes are nearly constant."""
    parts = []
    for column in columns:
        width = (int(column.max(initial=0)).bit_length() + 7) // 8 or 1
        planes = column.astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width].T
        parts += [len(column).to_bytes(4, "little"), bytes([width]), planes.tobytes()]
    return zstd.compress(b"".join(parts), level)


def read_columns(
    container: Container, section: str, count: int, start: int = 0, end: int | None = None
) -> list[Integers]:
    content, columns = np.frombuffer(decompress(container, section, start, end), np.uint8), []
    for _ in range(count):
        length = int.from_bytes(content[:4].tobytes(), "little")
        width = int(content[4]) if len(content) > 4 else 0
        if not 0 < width < 8 or len(content) < 5 + length * width:
            raise DamagedFileError(container.path, f"has malformed {section}")
        column = np.zeros((length, 8), np.uint8)
        for plane in range(width):
            column[:, plane] = content[5 + plane * length : 5 + (plane + 1) * length]
        columns.append(column.view("<i8").reshape(-1))
        content = content[5 + length * width :]
    return columns


def decompress(container: Container, section: str, start: int = 0, end: int | None = None) -> bytes:
    try:
        # As a stream, so that a false size in its header allocates nothing.
        return zstd.ZstdDecompressor().decompress(container.array(section, np.uint8, start, end).data)
    except zstd.ZstdError:
        raise DamagedFileError(container.path, f"has malformed {section}") from None
