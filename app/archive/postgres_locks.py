"""Locks and claims for machines that share no disk. PostgreSQL releases them when their session ends."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import xxhash

from genodb._app.archive.locks import Claim
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import GenodbError, UnreachableError

POLL_SECONDS = 0.1


class PostgresLocks:
    """One session holds all of a process's locks, however many requests it has in hand.

    A session can be lost while its process lives. So no blob's safety rests on a lock, but on `confirm`.
    """

    def __init__(self, catalogue: Catalogue, scope: str) -> None:
        self._catalogue, self._scope = catalogue, scope
        self._mutex = threading.Lock()
        self._session: Any = None
        self._closing = ExitStack()
        self._held: dict[str, object] = {}  # the session of each

    @contextmanager
    def locked(self, name: str, *, shared: bool = False, wait: bool = True) -> Iterator[bool]:
        while not (taken := self.take(name, shared=shared)) and wait:
            time.sleep(POLL_SECONDS)
        try:
            yield taken
        finally:
            if taken:
                self.give_up(name, shared=shared)

    def take(self, name: str, *, shared: bool = False) -> bool:
        with self._mutex:
            if name in self._held:
                return False
            try:
                return self._take(name, shared)
            except GenodbError:  # The session had been lost.
                return self._take(name, shared)

    def give_up(self, name: str, *, shared: bool = False) -> None:
        with self._mutex, suppress(GenodbError):
            if self._held.pop(name) is self._session:
                self._call("pg_advisory_unlock", name, shared)
                self._close_if_idle()

    def claim(self) -> Claim:
        return _Claim(self)

    def begin_claim(self, token: str) -> None:
        self.take(token)
        try:
            with self._catalogue.write() as connection:
                connection.execute("INSERT INTO claims VALUES (?, NULL)", token)
        except BaseException:
            self.give_up(token)
            raise

    def end_claim(self, token: str) -> None:
        with self._catalogue.write() as connection:
            connection.execute("UPDATE claims SET ended = now() WHERE token = ?", token)

    def claims(self, *, ended: bool) -> list[str]:
        with self._catalogue.read() as connection:
            return connection.column(f"SELECT token FROM claims WHERE ended IS {'NOT ' * ended}NULL")

    def expire_claims(self) -> None:
        with self._catalogue.write() as connection:
            connection.execute("DELETE FROM claims WHERE ended < now() - interval '1 day'")

    def is_alive(self, token: str) -> bool:
        with self._catalogue.read() as connection:
            return self._is_held(connection, token)

    def confirm(self, connection: Connection, token: str) -> None:
        """Whoever finds the claim dead after this waits for the transaction, before deleting anything."""
        if not self._is_held(connection, token):
            raise UnreachableError(
                "the connection to PostgreSQL broke during this write, so it was not stored; try again"
            )

    def _is_held(self, connection: Connection, name: str) -> bool:
        return not connection.value("SELECT pg_try_advisory_xact_lock_shared(?)", self._key(name))

    def _take(self, name: str, shared: bool) -> bool:
        if self._session is None:
            self._session = self._closing.enter_context(self._catalogue.backend.connect())
        if taken := self._call("pg_try_advisory_lock", name, shared):
            self._held[name] = self._session
        self._close_if_idle()
        return taken

    def _call(self, function: str, name: str, shared: bool) -> bool:
        session, self._session = self._session, None
        with self._closing:  # which explains a failure
            try:
                (done,) = session.execute(
                    f"SELECT {function}{'_shared' * shared}({self._key(name)})"
                ).fetchone()
                session.commit()
            except BaseException:
                session.close()  # It must not go back to the pool with locks.
                raise
            self._session, self._closing = session, self._closing.pop_all()
        return bool(done)

    def _close_if_idle(self) -> None:
        if not any(session is self._session for session in self._held.values()):
            self._session = None
            self._closing.close()

    def _key(self, name: str) -> int:
        return xxhash.xxh3_64_intdigest(f"{self._scope} {name}".encode()) >> 1


class _Claim(Claim):
    def __init__(self, locks: PostgresLocks) -> None:
        super().__init__()
        self._locks = locks
        locks.begin_claim(self.token)

    def release(self, *, tidy: bool = True) -> None:
        try:
            if tidy:
                with suppress(GenodbError):  # What was committed stands, and the next writer ends the claim.
                    self._locks.end_claim(self.token)
        finally:
            self._locks.give_up(self.token)
