"""Lets pages of other origins call the server, such as one that embeds igv.js."""

import re
from collections.abc import Collection

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware

from genodb.errors import InvalidInputError

EVERY_ORIGIN = "*"
_ORIGIN = re.compile(r"https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")
_EXPOSED = ["Accept-Ranges", "Content-Range", "ETag", "Genodb-Skipped", "Genodb-Warnings", "Location"]


def parse_origin(text: str) -> str:
    """As a browser would send it."""
    origin = text.lower().removesuffix("/")
    if origin != EVERY_ORIGIN and not _ORIGIN.fullmatch(origin):
        raise InvalidInputError(f"{text!r} is not an origin; write one such as http://localhost:8888")
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")


def is_allowed(origins: Collection[str], origin: str | None, method: str) -> bool:
    """`*` lets every page read, but only a named origin may change anything."""
    return origin is not None and (
        origin in origins or (EVERY_ORIGIN in origins and method in ("GET", "HEAD"))
    )


def allow_origins(application: FastAPI, origins: Collection[str]) -> None:
    """Call this after adding the guard: a preflight carries no token, and a refusal must be readable."""
    if origins:
        application.add_middleware(
            CORSMiddleware,
            allow_origins=sorted(origins),
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
