"""Every GENODB_* variable that the archive reads."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from genodb._app.runtime.limits import memory_limit
from genodb.errors import InvalidInputError


@dataclass(frozen=True)
class Settings:
    """The variable of `search_seconds` is GENODB_SEARCH_SECONDS, and so on."""

    data: Path = Path("genodb-data")
    database_url: str | None = field(default=None, repr=False)  # PostgreSQL, in place of catalog.sqlite
    storage: str | None = None  # s3://bucket/prefix, of which `data` is then a cache
    cache_size: int = 10 << 30
    memory: int | None = None  # bounds the indexing of a reference
    pack_memory: int = field(default_factory=lambda: min(4 << 30, memory_limit() // 3))  # to build a pack
    max_upload: int = 1 << 40  # bytes of one file, after decompression
    search_seconds: float = 30.0
    max_requests: int = 512  # that one worker has in hand
    max_long_requests: int = 64  # uploads and upkeep among them; and as many jobs
    log_requests: bool = False
    auto_compact: bool = True
    quiet_seconds: float = 5.0  # how long writes must pause before a server compacts

    @classmethod
    def from_environment(cls, **overrides: Any) -> Self:
        """Overrides, such as a command's options, win unless they are None."""
        values = {name: value for name, value in overrides.items() if value is not None}
        for name, parse in _PARSERS.items():
            variable = f"GENODB_{name.upper()}"
            if name not in values and (text := os.environ.get(variable)):
                try:
                    values[name] = parse(text)
                except InvalidInputError as error:
                    raise InvalidInputError(f"{variable}: {error}") from None
        return cls(**values)


def parse_size(text: str) -> int:
    """Bytes from `4096`, `12M` or `1.5GiB`. Units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if size < 1:
        raise InvalidInputError(f"{text!r} is not a size; write one such as 512M or 4G")
    return size


def _parse_storage(text: str) -> str:
    url = text.strip().rstrip("/")
    if not re.fullmatch(r"s3://[\w.-]+(/(?!\.\.?(/|$))[^/\x00-\x1f?#]+)*", url):
        raise InvalidInputError("write it as s3://BUCKET/PREFIX, and give the host in AWS_ENDPOINT_URL")
    return url


def _parse_seconds(text: str) -> float:
    if not re.fullmatch(r"\d+(\.\d+)?", text.strip()):
        raise InvalidInputError(f"{text!r} is not a number of seconds; write one such as 30 or 0.5")
    return float(text)


def _parse_count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,8}", text.strip()):
        raise InvalidInputError(f"{text!r} is not a count; write one such as 64")
    return int(text)


def _parse_switch(text: str) -> bool:
    word = text.strip().lower()
    if word not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise InvalidInputError(f"{text!r} is neither true nor false")
    return word in ("1", "true", "yes", "on")


_PARSERS: dict[str, Callable[[str], Any]] = {
    "data": Path,
    "database_url": str,
    "storage": _parse_storage,
    "cache_size": parse_size,
    "memory": parse_size,
    "pack_memory": parse_size,
    "max_upload": parse_size,
    "search_seconds": _parse_seconds,
    "max_requests": _parse_count,
    "max_long_requests": _parse_count,
    "log_requests": _parse_switch,
    "auto_compact": _parse_switch,
    "quiet_seconds": _parse_seconds,
}
