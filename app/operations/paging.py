"""Cursors. Each holds the key of the last item given, so later changes skip and repeat nothing."""

import base64
import struct
import zlib
from collections.abc import Sequence
from typing import Protocol, TypeVar

from genodb.errors import InvalidInputError

LARGEST_PAGE = 100_000


class _Row(Protocol):
    @property
    def id(self) -> int: ...


Row = TypeVar("Row", bound=_Row)


def check_limit(limit: int, smallest: int = 1) -> None:
    if not smallest <= limit <= LARGEST_PAGE:
        raise InvalidInputError(f"limit must be from {smallest} to {LARGEST_PAGE:,}, not {limit}")


def write_cursor(kind: str, *key: int) -> str:
    packed = struct.pack(f"<{len(key)}q", *key)
    seal = struct.pack("<I", zlib.crc32(kind.encode() + packed))
    return base64.urlsafe_b64encode(packed + seal).decode().rstrip("=")


def read_cursor(kind: str, cursor: str, length: int = 1) -> tuple[int, ...]:
    try:
        key = struct.unpack(f"<{length}q4x", base64.urlsafe_b64decode(cursor + "=="))
    except (ValueError, struct.error):
        key = None
    if key is None or min(key) < 0 or write_cursor(kind, *key) != cursor:
        raise InvalidInputError("the cursor is not from this list; pass `next` of the last page, unchanged")
    return key


def page_of(kind: str, rows: Sequence[Row], limit: int, cursor: str | None) -> tuple[list[Row], str | None]:
    """One page of a short list in ascending id, and the cursor of the next."""
    check_limit(limit)
    after = read_cursor(kind, cursor)[0] if cursor else 0
    rest = [row for row in rows if row.id > after]
    return rest[:limit], write_cursor(kind, rest[limit - 1].id) if len(rest) > limit else None
