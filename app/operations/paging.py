"""Cursors. Each holds the key of the last item given, so later changes skip and repeat nothing."""

import base64
import struct
from collections.abc import Sequence
from hashlib import blake2b
from typing import Protocol, TypeVar

from genodb.errors import InvalidInputError

_SEAL_BYTES = 12


class _Row(Protocol):
    @property
    def id(self) -> int: ...


Row = TypeVar("Row", bound=_Row)


def write_cursor(secret: bytes, kind: str, *key: int) -> str:
    """The key is masked, since gaps between ids would tell a limited token how many genomes it cannot see."""
    packed = struct.pack(f"<{len(key)}q", *key)
    seal = blake2b(kind.encode() + packed, key=secret, digest_size=_SEAL_BYTES).digest()
    return base64.urlsafe_b64encode(seal + _mask(secret, seal, packed)).decode().rstrip("=")


def read_cursor(secret: bytes, kind: str, cursor: str, length: int = 1) -> tuple[int, ...]:
    try:
        sealed = base64.urlsafe_b64decode(cursor + "==")
        key = struct.unpack(f"<{length}q", _mask(secret, sealed[:_SEAL_BYTES], sealed[_SEAL_BYTES:]))
    except (ValueError, struct.error):
        key = None
    if key is None or min(key) < 0 or write_cursor(secret, kind, *key) != cursor:
        raise InvalidInputError("the cursor is not from this list; pass `next` of the last page, unchanged")
    return key


def page_of(
    secret: bytes, kind: str, rows: Sequence[Row], limit: int, cursor: str | None
) -> tuple[list[Row], str | None]:
    """One page of a short list in ascending id, and the cursor of the next."""
    after = read_cursor(secret, kind, cursor)[0] if cursor else 0
    rest = [row for row in rows if row.id > after]
    return rest[:limit], write_cursor(secret, kind, rest[limit - 1].id) if len(rest) > limit else None


def _mask(secret: bytes, seal: bytes, data: bytes) -> bytes:
    pad = blake2b(seal, key=secret, digest_size=len(data), person=b"mask").digest()
    return (int.from_bytes(data) ^ int.from_bytes(pad)).to_bytes(len(data))
