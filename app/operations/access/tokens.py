"""Makes, lists and revokes access tokens."""

import hashlib
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import check_name, not_found
from genodb._app.runtime.files import make_folder, open_shared
from genodb._app.store.catalogue import counters, tokens
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.tokens import TokenRow
from genodb.errors import ConflictError, InvalidInputError
from genodb.models import NewToken, Token, Tokens, TokenScope

PREFIX = "genodb_"  # so that a scanner for leaked secrets, and our own log, can tell one
# A server on another machine sees no stamp. It trusts its copy for this long, which a change waits out.
LEASE_SECONDS = 0.1


def create_token(
    archive: Archive, name: str | None = None, scope: TokenScope = "read", cohorts: Sequence[str] = ()
) -> NewToken:
    """Only the result holds the token's text. Its cohorts need not exist yet."""
    if name is not None:
        check_name("token", name)
    for cohort in cohorts:
        check_name("cohort", cohort)
    if scope == "admin" and cohorts:
        raise InvalidInputError("an admin token can make other tokens, so no cohort limits it; choose write")
    secret = PREFIX + secrets.token_hex(32)
    with _changing(archive) as connection:
        (number,) = counters.allocate_ids(connection, 1)
        row = TokenRow(
            id=number,
            name=name or f"token-{secrets.token_hex(4)}",
            digest=digest_of(secret.encode()),
            cursor_key=secrets.token_bytes(32),
            scope=scope,
            created=int(time.time()),
            revoked=None,
            cohorts=tuple(sorted(set(cohorts))),
        )
        if row.name in _in_force(connection):
            raise ConflictError(f"a token is named {row.name!r}; revoke it first, or choose another name")
        tokens.add(connection, row)
    return NewToken(**_fields(row), token=secret)


def list_tokens(archive: Archive) -> Tokens:
    with archive.catalogue.read() as connection:
        return Tokens(tokens=[Token(**_fields(row)) for row in _in_force(connection).values()])


def revoke_token(archive: Archive, name: str) -> None:
    """No request that starts after this returns is let in with it."""
    with _changing(archive) as connection:
        rows = _in_force(connection)
        if name.startswith(PREFIX) and name not in rows:
            raise InvalidInputError("give the token's name, not its text; list the tokens to see their names")
        if name not in rows:
            raise not_found("token", name, rows)
        tokens.revoke(connection, rows[name].id, int(time.time()))


def digest_of(secret: bytes) -> bytes:
    """A token is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret).digest()


def stamp_of(archive: Archive) -> Path:
    """A file that grows after each change of tokens, and that servers watch."""
    return archive.folder.locks / "tokens"


@contextmanager
def _changing(archive: Archive) -> Iterator[Connection]:
    archive.folder.require_writable()
    make_folder(archive.folder.locks)
    with open(stamp_of(archive), "ab", opener=open_shared) as stamp:
        with archive.catalogue.change() as connection:
            yield connection
        stamp.write(b".")
    if not archive.catalogue.is_sqlite:
        time.sleep(LEASE_SECONDS)


def _in_force(connection: Connection) -> dict[str, TokenRow]:
    return {row.name: row for row in tokens.every(connection) if row.revoked is None}


def _fields(row: TokenRow) -> dict[str, Any]:
    created = datetime.fromtimestamp(row.created, UTC)
    return {"name": row.name, "scope": row.scope, "cohorts": list(row.cohorts), "created": created}
