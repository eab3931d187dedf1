"""The little that a folder and a server each do in their own way, and how every method uses it."""

from __future__ import annotations

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, Self, TypeVar

from genodb import models
from genodb._results import Download, Item, Results
from genodb.errors import GenodbError, InvalidInputError
from genodb.models.base import NamedFile, Progress, Readable, Request, Stream
from genodb.models.files import Part
from genodb.models.files import Source as Source
from genodb.models.requests import WITHOUT_HEADING, ExportGenomes, Paging, PostGenomes

Reply = TypeVar("Reply")


class Connection(ABC):
    _closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _answer(
        self, request: Request, source: Source | None = None, progress: Progress | None = None
    ) -> object:
        """The reply, as a model or as bytes."""

    @abstractmethod
    def _streams(self, request: Request) -> Iterator[Stream]:
        """One, unless the request has to go in parts."""

    @abstractmethod
    def _add_many(
        self, request: PostGenomes, files: list[Part], progress: Progress | None
    ) -> models.AddReport: ...

    @abstractmethod
    def _exported(self, request: ExportGenomes) -> Generator[NamedFile]: ...

    def _ask(
        self,
        kind: type[Reply],
        request: Request,
        source: Source | None = None,
        progress: Progress | None = None,
    ) -> Reply:
        return parse(kind, self._answer(request, source, progress))

    def _pages(
        self, kind: type[Item], page: type, key: str, request: Paging, table: Request | None = None
    ) -> Results[Item]:
        """The first page comes at once, so that an error is raised by the call that caused it.

        Its rows become objects only as they are iterated. `table` is the request for all of them.
        """
        first = self._answer(request)

        def items() -> Iterator[Item]:
            reply: Any = parse(page, first)
            yield from getattr(reply, key)
            while reply.next is not None:
                reply = self._ask(page, request.replace(cursor=reply.next))
                yield from getattr(reply, key)

        def as_columns() -> Download | None:
            """Results that fit their first page outlive the connection."""
            return None if table is None or self._closed else self._table(table, "columns")

        results = Results(kind, items, as_columns)
        summary: Any = parse(_summary(), first) if isinstance(first, bytes) else first
        for name in "total", "skipped", "warnings", "explain":
            setattr(results, name, getattr(summary, name, getattr(results, name)))
        return results

    def _rows(self, kind: type[Item], request: Request) -> Results[Item]:
        """Those of a streamed table, which is asked for each time that they are iterated."""

        def items() -> Iterator[Item]:
            with self._table(request, "jsonl") as download:
                results.skipped, results.warnings, rest = download.skipped, download.warnings, b""
                for chunk in download:
                    *lines, rest = (rest + chunk).split(b"\n")
                    yield from (parse(kind, line) for line in lines)

        results = Results(kind, items, lambda: self._table(request, "columns"))
        return results

    def _table(self, request: Request, table_format: str) -> Download:
        def as_columns() -> Download:
            if any(isinstance(value, Iterator) for value in vars(request).values()):
                raise InvalidInputError(
                    "an iterator gives its queries only once; give a list for a data frame"
                )
            return self._table(request, "columns")

        streams = self._streams(request.replace(format=table_format))
        header = table_format not in WITHOUT_HEADING
        return Download(streams, None, header, None if table_format == "columns" else as_columns)


def parse(kind: type[Reply], reply: object) -> Reply:
    """From JSON, unless an operation in this process has made the model itself."""
    if not isinstance(reply, bytes):
        assert isinstance(reply, kind)
        return reply
    try:
        return _parser(kind)(reply)  # type: ignore[arg-type, no-any-return]
    except ValueError as error:
        raise GenodbError(f"the reply is not a {kind.__name__}; is this a genodb server?") from error


def opened(source: Source) -> AbstractContextManager[Readable]:
    if isinstance(source, str | os.PathLike):
        return open(source, "rb", buffering=0)
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    if isinstance(source, io.TextIOBase):
        raise TypeError("open the file in binary mode")
    return nullcontext(source)


def size_of(source: Source) -> int | None:
    if isinstance(source, str | os.PathLike):
        return os.stat(source).st_size or None
    return memoryview(source).nbytes if isinstance(source, bytes | bytearray | memoryview) else None


@cache
def _parser(kind: type) -> Callable[[bytes], Any]:
    from pydantic import TypeAdapter

    return TypeAdapter(kind).validate_json


@cache
def _summary() -> type:
    """What any page says beside its rows."""
    from pydantic import create_model

    explain = models.Explanation | None
    texts: Any = list[str], []
    return create_model(
        "page", total=(int | None, ...), skipped=texts, warnings=texts, explain=(explain, None)
    )
