"""What a method returns where a reply can be of any length."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, Generic, Self, TypeVar

from genodb import models
from genodb.errors import InvalidInputError
from genodb.models.base import Progress, Stream
from genodb.models.tables import SHOWN_ROWS, Columns, Tabular, as_html, columns_of, kinds_of, read_columns

Item = TypeVar("Item")


class Results(Tabular, Generic[Item]):
    """Items that are fetched as you iterate, and afresh each time. `total` is None where it is not known."""

    def __init__(
        self, kind: type[Item], items: Callable[[], Iterable[Item]], table: Callable[[], "Download | None"]
    ) -> None:
        """`table` asks for the same rows in the format `columns`, where that can be done."""
        self._kind, self._items, self._table = kind, items, table
        self.total: int | None = None
        self.skipped: list[str] = []  # damaged genomes that `allow_partial` left out
        self.warnings: list[str] = []
        self.explain: models.Explanation | None = None

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items())

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __repr__(self) -> str:
        return f"<Results of {self._kind.__name__}, total={self.total}>"

    def _columns(self) -> Columns:
        if (download := self._table()) is None:
            return self._columns_of(self)
        columns = download._columns()
        self.skipped, self.warnings = download.skipped, download.warnings
        return {name: columns[name] for name in kinds_of(self._kind) if name in columns}

    def _repr_html_(self) -> str:
        return as_html(self._columns_of(islice(self, SHOWN_ROWS)), self.total)

    def _columns_of(self, items: Iterable[Item]) -> Columns:
        """Without the optional fields that were not asked for."""
        fields, columns = self._kind.model_fields, columns_of(self._kind, items)  # type: ignore[attr-defined]
        return {
            name: one for name, one in columns.items() if fields[name].is_required() or set(one[1]) - {None}
        }


class Download(Tabular):
    """Bytes as they arrive, to be read once. Reading raises unless all of them come."""

    def __init__(
        self,
        streams: Iterator[Stream],
        progress: Progress | None = None,
        header: bool = False,
        table: Callable[[], "Download"] | None = None,
    ) -> None:
        """The streams are joined. With `header`, each begins with the same line, which is kept once.

        For rows of text, `table` asks for the same in the format `columns`.
        """
        self._stream, self._later = next(streams), streams
        self._progress, self._header, self._table, self._spent = progress, header, table, False
        self.warnings: list[str] = list(self._stream.warnings)
        self.skipped: list[str] = list(self._stream.skipped)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._spent = True
        if isinstance(self._stream.chunks, Generator):
            self._stream.chunks.close()
        self._stream.close()

    def __iter__(self) -> Iterator[bytes]:
        if self._spent:
            raise RuntimeError("a download can be read only once; ask for it again")
        self._spent = True
        with self:
            yield from self._chunks()
            self._take_warnings()
            for self._stream in self._later:  # noqa: B020
                self.skipped += [name for name in self._stream.skipped if name not in self.skipped]
                yield from _first_line(self._chunks())[1] if self._header else self._chunks()
                self._take_warnings()

    def _take_warnings(self) -> None:
        """Some arise only as the rows go by."""
        known = set(self.warnings)
        self.warnings += [warning for warning in self._stream.warnings if warning not in known]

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
        partial = path.with_name(f".{os.urandom(8).hex()}.partial")
        try:
            with partial.open("xb") as file:
                file.writelines(self)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _chunks(self) -> Iterator[bytes]:
        done = 0
        for chunk in self._stream.chunks:
            done += len(chunk)
            if self._progress is not None:
                self._progress("downloading", done, self._stream.size)
            yield chunk

    def _columns(self) -> Columns:
        if self._table is not None:
            self.close()
            columns = (download := self._table())._columns()
            self.skipped = download.skipped
            return columns
        if not self._header:
            raise InvalidInputError("this download is not a table; use read() or save()")
        kinds: dict[str, type] = {"hits": int, "products": int}
        rows = (
            models.Locus,
            models.Hit,
            models.Match,
            models.Alignment,
            models.GenomeCoverage,
            models.Product,
            models.Failure,
            models.GroupCount,
            models.Variant,
        )
        for model in rows:
            kinds |= kinds_of(model)
        names, batches = _first_line(iter(self))
        return read_columns(names.decode().split("\t"), batches, kinds)

    def _repr_html_(self) -> None:
        """To show its rows would be to use them up."""


def _first_line(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """It, and what follows."""
    start = b""
    while b"\n" not in start and (chunk := next(chunks, None)) is not None:
        start += chunk
    line, _, rest = start.partition(b"\n")
    return line, chain([rest], chunks)
