"""What the routes of every kind of search share: a deadline, or a streamed table."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.problems import documented
from genodb._app.api.routing import NOT_FOUND
from genodb._app.api.streaming import list_header, stream
from genodb._app.api.work import answer, run
from genodb._app.archive.progress import Deadline
from genodb._app.operations.searching.hit_tables import TableFormat
from genodb._app.operations.searching.results import Table

_MEDIA_TYPES: dict[TableFormat, str] = {
    "jsonl": "application/x-ndjson",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "bed": "text/x-bed; charset=utf-8",
}
TIMED = NOT_FOUND | {504: documented("The search passed its deadline.")}
TABLE: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    200: {
        "description": "The rows that the command of the same name prints.",
        "content": {
            media_type.partition(";")[0]: {"schema": {"type": "string"}}
            for media_type in _MEDIA_TYPES.values()
        },
        "headers": {
            "Genodb-Skipped": {
                "description": "A JSON array of the damaged genomes that `allow_partial` left out.",
                "schema": {"type": "string"},
            }
        },
    }
}


async def timed(request: Request, operation: Callable[..., bytes], *arguments: object) -> Response:
    """The JSON of an operation that takes the archive, `arguments` and a deadline."""
    archive = archive_of(request)
    deadline = Deadline(archive.settings.search_seconds)
    return await answer(request, partial(operation, archive, *arguments, deadline=deadline), deadline)


async def streamed(
    request: Request, asked: TableFormat | None, operation: Callable[..., Table], *arguments: object
) -> Response:
    """A table in the format that was asked for, or else accepted. It runs while the client reads."""
    table_format = asked or _accepted_format(request.headers.get("accept", ""))
    deadline = Deadline()

    def work() -> Response:
        table = operation(archive_of(request), *arguments, table_format=table_format, deadline=deadline)
        headers = {"Content-Type": _MEDIA_TYPES[table_format]} | list_header("Genodb-Skipped", table.skipped)
        return stream(request, table.chunks, headers, deadline)

    return await run(request, work, deadline)


def _accepted_format(accept: str) -> TableFormat:
    """The first that Accept names, else JSON Lines."""
    formats = {media_type.partition(";")[0]: name for name, media_type in _MEDIA_TYPES.items()}
    named = (choice.partition(";")[0].strip().lower() for choice in accept.split(","))
    return next((formats[media_type] for media_type in named if media_type in formats), "jsonl")
