"""A data folder that only caches an archive whose files lie in an object store."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import xxhash

from genodb._app.archive.folder import MARK, Entry, Folder, file_names, owner_of
from genodb._app.archive.locks import Claim, token_of
from genodb._app.archive.postgres_locks import PostgresLocks
from genodb._app.archive.settings import Settings
from genodb._app.runtime.container import UNFINISHED, caches
from genodb._app.runtime.files import make_folder
from genodb._app.store.catalogue import blobs
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.objects.bucket import Bucket
from genodb._app.store.objects.cache import Cache, key_of
from genodb.errors import GenodbError


class BucketFolder(Folder):
    """`blobs` and `index` are the cache's, apart from a plain folder's, which nothing may ever evict."""

    bucket: Bucket

    def __init__(self, settings: Settings, url: str) -> None:
        super().__init__(settings.data)
        self.bucket = Bucket(url)
        own = self.root / "cache" / xxhash.xxh32_hexdigest(url.encode())
        self.blobs, self.index = own / "blobs", own / "index"
        self.cache = caches[self.blobs] = caches[self.index] = Cache(
            own.parent, self.bucket, settings.cache_size
        )
        try:
            self._make_folders()
        except OSError as error:
            raise GenodbError(
                f"cannot keep a cache in {self.root}: {error.strerror}; give --data a writable folder"
            ) from error

    def use(self, catalogue: Catalogue) -> None:
        self._catalogue, self._locks = catalogue, PostgresLocks(catalogue, self.bucket.url)

    def why_unwritable(self) -> str | None:
        return None

    def has_blobs(self) -> bool:
        return False  # Its mark tells as much, without a listing.

    def read_mark(self) -> str | None:
        with suppress(FileNotFoundError):
            return b"".join(self.bucket.stream(MARK)).decode(errors="replace").strip()
        return None

    def write_mark(self, identity: str) -> None:
        self.bucket.put(MARK, f"{identity}\n".encode())

    def entries(self, part: Path) -> dict[str, Entry]:
        return {name: Entry(*entry) for name, entry in self.bucket.listing(part.name).items()}

    def names(self, part: Path) -> list[str]:
        return list(self.bucket.listing(part.name))

    def read(self, path: Path) -> Iterator[bytes]:
        return self.bucket.stream(key_of(path))

    def delete(self, part: Path, names: Sequence[str]) -> None:
        self.bucket.delete([key_of(part / name) for name in names])
        for name in names:
            (part / name).unlink(missing_ok=True)

    def drop_copies(self, file: str) -> None:
        for part in self.blobs, self.index:
            for name in file_names(part):
                if owner_of(name) == file and not name.endswith(UNFINISHED):
                    (part / name).unlink(missing_ok=True)

    def drop_stale_copies(self) -> None:
        # Files, then claims, then the catalogue: a writer leaves its claim only after its last commit.
        paths = [part / name for part in (self.blobs, self.index) for name in file_names(part)]
        claimed = set(self.claims())
        with self._catalogue.read() as connection:
            in_use = blobs.files_in_use(connection)
        for path in paths:
            if owner_of(path.name) not in in_use and token_of(path.name) not in claimed:
                path.unlink(missing_ok=True)
        if unfinished := [
            one for one in paths if one.name.endswith(UNFINISHED) and owner_of(one.name) in in_use
        ]:
            with self.indexes_unused() as unused:
                for path in unfinished if unused else ():
                    path.unlink(missing_ok=True)

    def claim(self) -> Claim:
        self._make_folders()  # A cache may be deleted at any time.
        return self._locks.claim()

    def claims(self) -> list[str]:
        return self._locks.claims(ended=False)

    @contextmanager
    def ended_claims(self) -> Iterator[set[str]]:
        yield set(self._locks.claims(ended=True))
        self._locks.expire_claims()

    @contextmanager
    def probe_claim(self, token: str) -> Iterator[bool]:
        yield self._locks.is_alive(token)

    def end_claim(self, token: str) -> None:
        self._locks.end_claim(token)

    def confirm_claim(self, connection: Connection, token: str) -> None:
        self._locks.confirm(connection, token)

    def schema_lock(self) -> AbstractContextManager[bool]:
        return self._locks.locked("schema")

    def compaction_lock(self, *, wait: bool) -> AbstractContextManager[bool]:
        return self._locks.locked("compaction", wait=wait)

    def choosing_lock(self) -> AbstractContextManager[bool]:
        return self._locks.locked("choosing")

    def keeping_blobs(self) -> AbstractContextManager[bool]:
        return self._locks.locked("compaction", shared=True)

    def _make_folders(self) -> None:
        for folder in self.root, self.blobs.parent.parent, self.blobs.parent, self.blobs, self.index:
            make_folder(folder)
