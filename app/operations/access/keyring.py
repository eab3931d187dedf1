"""A server's copy of the tokens, and the part of the archive that each one opens."""

import os
import threading
import time
from functools import lru_cache
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.operations.access.tokens import LEASE_SECONDS, digest_of, stamp_of
from genodb._app.store.catalogue import tokens
from genodb._app.store.catalogue.tokens import TokenRow

_TRUSTED_SECONDS = 1.0  # in case a command died between its commit and its stamp
_LIMITED_ARCHIVES_KEPT = 64


class Keys(NamedTuple):
    in_force: dict[bytes, TokenRow]  # by digest
    revoked: int

    def find(self, secret: bytes) -> TokenRow | None:
        return self.in_force.get(digest_of(secret))


class Keyring:
    """`cached` costs one `stat`. Where it gives None, call `load`, which may block."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._stamp_path = str(stamp_of(archive))
        self._trusted_seconds = _TRUSTED_SECONDS if archive.catalogue.is_sqlite else LEASE_SECONDS
        self._loading = threading.Lock()
        self._generation = -1
        self._held = Keys({}, 0), -1, 0.0  # the keys, their stamp, and until when they are trusted
        self._limited = lru_cache(_LIMITED_ARCHIVES_KEPT)(archive.limited_to)

    def cached(self) -> Keys | None:
        keys, stamp, until = self._held
        return keys if time.monotonic() < until and self._stamp() == stamp else None

    def load(self) -> Keys:
        with self._loading:
            if (cached := self.cached()) is not None:
                return cached
            keys, stamp, now = self._held[0], self._stamp(), time.monotonic()
            if (generation := self._archive.catalogue.generation()) != self._generation:
                with self._archive.catalogue.read() as connection:
                    rows = tokens.every(connection)
                in_force = {row.digest: row for row in rows if row.revoked is None}
                if in_force != keys.in_force:
                    self._limited.cache_clear()
                keys, self._generation = Keys(in_force, len(rows) - len(in_force)), generation
            self._held = keys, stamp, now + self._trusted_seconds
            return keys

    def archive_for(self, token: TokenRow | None) -> Archive:
        return self._limited(token) if token and token.cohorts else self._archive

    def _stamp(self) -> int:
        try:
            return os.stat(self._stamp_path).st_size
        except FileNotFoundError:
            return 0
