"""ETags, If-Match and If-None-Match (RFC 9110, section 13). Nothing has a date, so dates are ignored."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from fastapi import Request
from starlette.datastructures import Headers
from xxhash import xxh3_128_hexdigest

from genodb import models
from genodb._app.api.access import archive_of
from genodb._app.api.work import run
from genodb._app.archive.checksums import find_with_checksum
from genodb._app.store.catalogue import cohorts, genomes, references
from genodb._app.store.catalogue.connection import Connection
from genodb.errors import GenodbError, NotFoundError
from genodb.models.problems import error_of

# Private, since a token may have been needed, and checked each time, since a name can be reused.
REVALIDATE = "private, no-cache"
_TAG = re.compile(r'(?:W/)?"[^"]*"|[^\s,]+')
_DETAIL = re.compile(r'-\w+"$')


class Conditions(NamedTuple):
    """The tags that each header lists, or None without that header."""

    match: frozenset[str] | None
    none_match: frozenset[str] | None

    @classmethod
    def of(cls, headers: Headers) -> "Conditions":
        lines = map(headers.getlist, ("if-match", "if-none-match"))
        return cls(*(frozenset(_TAG.findall(",".join(given))) if given else None for given in lines))

    def on_content(self) -> "Conditions":
        """Each ETag of a genome or reference starts with its checksum, and a write compares only that."""
        return Conditions(*(tags and frozenset(_DETAIL.sub('"', tag) for tag in tags) for tags in self))

    def is_known(self, etag: str | None, *, reading: bool) -> bool:
        """Whether a reader has this version already. Raises where the request must fail.

        `etag` is None for what does not exist, and empty for what has no ETag.
        """
        if self.match is not None and (etag is None or not self.match & {etag, "*"}):
            state = "has another ETag, or none" if etag is not None else "does not exist"
            raise _failed(f"If-Match does not hold: this {state}")
        known = etag is not None and bool((self.none_match or set()) & {etag, f"W/{etag}", "*"})
        if known and not reading:
            raise _failed("If-None-Match does not hold: this exists")
        return known


def _failed(cause: str) -> GenodbError:
    return error_of(412, f"{cause}; nothing was changed, so look at it again")


def etag_of(reply: object, body: bytes | memoryview) -> str | None:
    """Of what can be written under the address at which it is shown."""
    if isinstance(reply, models.GenomeDetail | models.ReferenceDetail):
        return f'"{reply.checksum}-{xxh3_128_hexdigest(body)[:16]}"'
    if isinstance(reply, models.CohortDetail):
        return f'"{_members_tag(reply.genomes)}"'
    return None


def _members_tag(names: Iterable[str]) -> str:
    return xxh3_128_hexdigest("\n".join(names).encode())


def _genome_tag(connection: Connection, name: str) -> str | None:
    row = genomes.by_name(connection, [name]).get(name)
    return row.checksum.hex() if row else None


def _reference_tag(connection: Connection, name: str) -> str | None:
    row = references.by_name(connection, [name]).get(name)
    return row.checksum.hex() if row else None


def _cohort_tag(connection: Connection, name: str) -> str | None:
    row = cohorts.find(connection, name)
    return _members_tag(cohorts.member_names(connection, row.id)) if row else None


_TAGS: dict[str, Callable[[Connection, str], str | None]] = {
    "/v1/genomes/{name}": _genome_tag,
    "/v1/references/{name}": _reference_tag,
    "/v1/cohorts/{name}": _cohort_tag,
}


async def guard_write(request: Request, conditions: Conditions) -> None:
    """Checks now, which spares an upload, and has the write check again within its own transaction."""
    state = request.scope["state"]
    if (tag_of := _TAGS.get(state["route"])) is None:
        conditions.is_known("", reading=False)
        return
    archive, name, conditions = archive_of(request), request.path_params["name"], conditions.on_content()

    def check(connection: Connection) -> None:
        tag = tag_of(connection, name)
        if tag or request.method != "DELETE":  # which goes on to its 404
            conditions.is_known(tag and f'"{tag}"', reading=False)

    def check_now() -> None:
        if tag_of is _genome_tag and any(tags and tags != {"*"} for tags in conditions):
            with suppress(NotFoundError):
                find_with_checksum(archive, name)  # It may be pending.
        with archive.catalogue.read() as connection:
            check(connection)

    await run(request, check_now)
    state["granted"] = archive.provided(check)
