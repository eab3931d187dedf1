"""The objects under one prefix of an S3-compatible store. Only this module imports obstore."""

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import IO, TypeVar

from genodb.errors import GenodbError, InvalidInputError, UnreachableError

try:
    from obstore import exceptions
    from obstore.store import S3Store
except ImportError:
    raise InvalidInputError("GENODB_STORAGE needs genodb[s3]; in a clone, run: pip install '.[s3]'") from None

PART_BYTES = 16 << 20  # A larger file goes up, and comes down, in parts.
PARTS_AT_ONCE = 4
PATIENCE_SECONDS = 20.0  # after which a request that has failed is not sent again
ATTEMPTS = 8

Reply = TypeVar("Reply")

_first_user: list[int] = []  # The client's threads do not survive a fork.


class RefusedError(GenodbError):
    """The store's keys do not allow this."""


class Bucket:
    """The endpoint, region and keys come from AWS's variables. A missing object is a `FileNotFoundError`."""

    def __init__(self, url: str) -> None:
        self.url = url
        name, _, prefix = url.removeprefix("s3://").partition("/")
        endpoints = (os.environ.get(name, "") for name in os.environ if name.startswith("AWS_ENDPOINT"))
        pause, patience = timedelta(seconds=0.05), timedelta(seconds=PATIENCE_SECONDS)
        try:
            self._store = S3Store(
                name,
                prefix=prefix or None,
                client_options={
                    "allow_http": any(endpoint.startswith("http://") for endpoint in endpoints),
                    "timeout": "60s",
                },
                retry_config={
                    "backoff": {"init_backoff": pause, "max_backoff": 20 * pause, "base": 2},
                    "max_retries": ATTEMPTS,
                    "retry_timeout": patience,
                },
            )
        except (exceptions.BaseError, ValueError) as error:
            raise InvalidInputError(
                f"cannot use {url}: {_cause(error)}; check GENODB_STORAGE and the AWS_ variables"
            ) from None

    def listing(self, folder: str) -> dict[str, tuple[int, int]]:
        """By name, each object's size, and the nanosecond of its last change."""
        return {
            one["path"].removeprefix(f"{folder}/"): (one["size"], int(one["last_modified"].timestamp() * 1e9))
            for one in self._ask(lambda: self._store.list(folder).collect())
        }

    def size(self, key: str) -> int:
        return self._ask(lambda: self._store.head(key))["size"]

    def has(self, key: str) -> bool:
        try:
            self.size(key)
        except FileNotFoundError:
            return False
        return True

    def read(self, key: str, start: int, end: int | None = None) -> tuple[bytes, int]:
        """What there is of a range, or the last bytes if `start` is negative; and the object's size."""

        def get() -> tuple[bytes, int]:
            try:
                reply = self._store.get(key, options={"range": (start, end) if end else {"suffix": -start}})
                size = reply.meta["size"]
                return bytes(reply.bytes()), size
            except exceptions.GenericError as error:
                if "range" in str(error).lower() and (size := self._store.head(key)["size"]) <= max(start, 0):
                    return b"", size
                raise

        return self._ask(get)

    def stream(self, key: str) -> Iterator[bytes]:
        done, size = 0, 1
        while done < size:
            part, size = self.read(key, done, done + PART_BYTES)
            done += len(part)
            yield part

    def put(self, key: str, content: Path | IO[bytes] | bytes) -> None:
        """The object appears whole or not at all, and is durable on return."""

        def put() -> None:
            if not isinstance(content, Path | bytes):
                content.seek(0)
            try:
                self._store.put(key, content, chunk_size=PART_BYTES, max_concurrency=PARTS_AT_ONCE)
            except (
                FileNotFoundError
            ) as error:  # The reply to joining the parts was lost, and it was asked twice.
                raise exceptions.GenericError(str(error)) from None

        self._ask(put)

    def delete(self, keys: Sequence[str]) -> None:
        if keys:
            self._ask(lambda: self._store.delete(keys))

    def _ask(self, request: Callable[[], Reply]) -> Reply:
        """The client repeats a request that gets a 5xx or no answer, but not each whose reply breaks off."""
        _first_user[:] = _first_user or [os.getpid()]
        if _first_user != [os.getpid()]:
            raise GenodbError("the object store cannot be reached after a fork; start processes with spawn")
        began, attempt = time.monotonic(), 0
        while True:
            try:
                return request()
            except (exceptions.PermissionDeniedError, exceptions.UnauthenticatedError) as error:
                raise RefusedError(
                    f"{self.url} refuses this: {_cause(error)}; check the AWS_ keys and their rights"
                ) from None
            except exceptions.BaseError as error:
                if (attempt := attempt + 1) == ATTEMPTS or time.monotonic() - began > PATIENCE_SECONDS:
                    raise UnreachableError(
                        f"the object store of {self.url} failed: {_cause(error)}; "
                        "check AWS_ENDPOINT_URL and that the store is up, and try again"
                    ) from None
                time.sleep(0.01 * 2**attempt)


def _cause(error: Exception) -> str:
    """The store's own words, or else the client's without the addresses, which name files."""
    said = re.search(r"<Message>(.*?)</Message>", str(error))
    return (said[1] if said else str(error).partition("\n")[0].rpartition(" - ")[2]).rstrip(". ")[:200]
