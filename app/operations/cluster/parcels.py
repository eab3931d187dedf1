"""Carries files between a command and workers that share only an object store.

The objects are named as the command's temporary files, so that they are deleted with those.
"""

import hashlib
import secrets
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from genodb._app.archive.folder import Folder
from genodb._app.runtime.container import PARTIAL_SUFFIX
from genodb.errors import GenodbError

if TYPE_CHECKING:
    from genodb._app.store.objects.bucket import Bucket


class Parcel(NamedTuple):
    """It goes through Dask. Results are pickles, which run code, so the store alone is not trusted."""

    key: str
    digest: bytes


class Post:
    def __init__(self, bucket: "Bucket", spool: Path, token: str) -> None:
        self._bucket, self._spool, self._token = bucket, spool, token
        self._sign = f"blobs/{token}-running{PARTIAL_SUFFIX}"

    def announce(self) -> None:
        self._bucket.put(self._sign, b"running")

    def require_command(self) -> None:
        if not self._bucket.has(self._sign):
            raise self._lost()

    def send(self, pieces: Iterable[bytes]) -> Parcel:
        key, digest = f"blobs/{self._token}-{secrets.token_hex(8)}{PARTIAL_SUFFIX}", hashlib.sha256()
        with tempfile.TemporaryFile(dir=self._spool) as file:
            for piece in pieces:
                digest.update(piece)
                file.write(piece)
            self._bucket.put(key, file)
        return Parcel(key, digest.digest())

    def receive(self, parcel: Parcel) -> IO[bytes]:
        """A file without a name, for the caller to close."""
        file, digest = tempfile.TemporaryFile(dir=self._spool), hashlib.sha256()  # noqa: SIM115
        try:
            for piece in self._bucket.stream(parcel.key):
                digest.update(piece)
                file.write(piece)
        except FileNotFoundError:
            raise self._lost() from None
        if digest.digest() != parcel.digest:
            raise GenodbError(f"a temporary file changed in {self._bucket.url}; run this again")
        file.seek(0)
        return file

    def discard(self, parcel: Parcel) -> None:
        self._bucket.delete([parcel.key])

    def _lost(self) -> GenodbError:
        return GenodbError(
            f"this command's temporary files are not in {self._bucket.url}; give every worker its "
            "AWS_ENDPOINT_URL or, if the connection to PostgreSQL broke, run it again"
        )


def post_of(folder: Folder, token: str) -> Post | None:
    """None where workers share the folder."""
    return Post(folder.bucket, folder.root, token) if folder.bucket else None
