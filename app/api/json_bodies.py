"""Reads a JSON body in bounded memory, whatever it is called: `curl -d` calls everything a form."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Request
from starlette.exceptions import HTTPException
from starlette.types import Message

from genodb._app.api.capacity import MOST_JSON_BYTES, capacity_of
from genodb.errors import BusyError

# Parsed, `{},` takes a hundred times its three bytes, so values count as well as bytes.
MOST_JSON_VALUES = 1_000_000
_IDLE_SECONDS = 60  # or a client that vanished would keep its place for ever
_FREE_BYTES = 1 << 16  # The number of requests bounds bodies as small as this.


@contextmanager
def as_json(request: Request) -> Iterator[Request]:
    """FastAPI turns any error but HTTPException into a 400 while it reads a body."""
    allowance = capacity_of(request).json_bytes
    size = values = taken = 0
    ended = False

    async def receive() -> Message:
        nonlocal size, values, taken, ended
        if ended:  # Whoever asks now waits for the client to leave.
            return await request.receive()
        try:
            async with asyncio.timeout(_IDLE_SECONDS):
                message = await request.receive()
        except TimeoutError:
            raise HTTPException(408, f"the body stalled for {_IDLE_SECONDS} s; send it again") from None
        ended = not message.get("more_body")
        body = message.get("body", b"")
        size += len(body)
        values += body.count(b",") + body.count(b"[") + body.count(b"{")
        _check(size, values)
        # A small value takes as much room as 64 bytes of text.
        if (wanted := max(size, 64 * values) - taken) > 0 and size > _FREE_BYTES:
            try:
                allowance.take(wanted)
            except BusyError as error:
                raise HTTPException(error.status, str(error)) from None
            taken += wanted
        return message

    _check(int(request.headers.get("content-length", 0)), 0)
    others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*others, (b"content-type", b"application/json")]
    try:
        yield Request(request.scope, receive)
    finally:
        allowance.give_back(taken)


def _check(size: int, values: int) -> None:
    if size > MOST_JSON_BYTES:
        raise HTTPException(413, f"the body passes {MOST_JSON_BYTES >> 20} MiB; send it in batches")
    if values > MOST_JSON_VALUES:
        raise HTTPException(413, f"the body holds over {MOST_JSON_VALUES:,} values; send it in batches")
