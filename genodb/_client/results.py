"""What the client returns where a reply can be of any length."""

import json
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, Self, TypeVar

import httpx
import xxhash
from pydantic import BaseModel

from genodb._client.connection import Progress, pages
from genodb.errors import DamagedError, UnreachableError
from genodb.models import Explanation

if TYPE_CHECKING:
    import pandas

Item = TypeVar("Item", bound=BaseModel)


@dataclass(repr=False, eq=False)
class Results(Generic[Item]):
    """Items that are fetched as you iterate, and afresh each time. `total` is None where it is not known."""

    _kind: type[Item]
    _items: Callable[[], Iterable[Item]]
    total: int | None = None
    skipped: list[str] = field(default_factory=list)  # damaged genomes that `allow_partial` left out
    explain: Explanation | None = None

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items())

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __repr__(self) -> str:
        return f"<Results of {self._kind.__name__}, total={self.total}>"

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each item, without the optional fields that none has."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas; run `pip install pandas`") from None
        fields = self._kind.model_fields
        frame = pandas.DataFrame([vars(item) for item in self], columns=list(fields))
        unasked = [name for name in fields if fields[name].default is None and frame[name].isna().all()]
        return frame.drop(columns=unasked)


def paged(kind: type[Item], key: str, fetch: Callable[[dict[str, str]], Any]) -> Results[Item]:
    """The first page comes at once, so that an error is raised by the call that caused it."""
    first = fetch({})

    def items() -> Iterator[Item]:
        all_pages = pages(lambda cursor: fetch(cursor) if cursor else first)
        return chain.from_iterable(getattr(page, key) for page in all_pages)

    return Results(kind, items, first.total, getattr(first, "skipped", []), getattr(first, "explain", None))


class Download:
    """Bytes as they arrive, to be read once. Reading raises unless all of them come."""

    def __init__(
        self, responses: Iterator[httpx.Response], progress: Progress | None, header: bool = False
    ) -> None:
        """The replies are joined. With `header`, each begins with the same line, which is kept once."""
        self._response, self._later = next(responses), responses
        self._progress, self._header = progress, header
        self.warnings: list[str] = json.loads(self._response.headers.get("genodb-warnings", "[]"))
        self.skipped: list[str] = json.loads(self._response.headers.get("genodb-skipped", "[]"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._response.close()

    def __iter__(self) -> Iterator[bytes]:
        with self:
            yield from self._chunks()
            for self._response in self._later:  # noqa: B020
                skipped = json.loads(self._response.headers.get("genodb-skipped", "[]"))
                self.skipped += [name for name in skipped if name not in self.skipped]
                yield from _after_first_line(self._chunks()) if self._header else self._chunks()

    def read(self) -> bytes:
        return b"".join(self)

    def save(self, target: str | os.PathLike[str] | BinaryIO) -> None:
        """Write to an open file, or to a path, which appears only once it is whole."""
        if not isinstance(target, str | os.PathLike):
            target.writelines(self)
            return
        path = Path(target).resolve()
        if path.exists() and not path.is_file():  # a pipe or device is written to, never replaced
            with path.open("wb") as file:
                file.writelines(self)
            return
        partial = path.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            with partial.open("xb") as file:
                file.writelines(self)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _chunks(self) -> Iterator[bytes]:
        headers, digest, done = self._response.headers, xxhash.xxh3_128(), 0
        size = int(headers["content-length"]) if "content-length" in headers else None
        try:
            for chunk in self._response.iter_bytes():
                digest.update(chunk)
                done += len(chunk)
                if self._progress is not None:
                    self._progress("downloading", done, size)
                yield chunk
        except httpx.TransportError as error:
            raise UnreachableError(
                f"the reply broke off after {done:,} bytes; see the server's log, or run `genodb verify`"
            ) from error
        checksum = headers.get("etag", "").removeprefix("W/").strip('"')
        whole = headers.get("content-range") in (None, f"bytes 0-{done - 1}/{done}")
        if whole and len(checksum) == 32 and checksum != digest.hexdigest():
            raise DamagedError("the download does not match its checksum; try again, or run `genodb verify`")


def _after_first_line(chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        if b"\n" in chunk:
            yield chunk.partition(b"\n")[2]
            yield from chunks
