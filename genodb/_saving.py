"""Saves the files of an export, which come from a folder, or from a server as a tar."""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from genodb.errors import ConflictError, GenodbError
from genodb.models.base import NamedFile, Progress

_PLAIN_NAME = re.compile(r"\w[\w.#+~-]*", re.ASCII)


def save_files(files: Generator[NamedFile], folder: Path, progress: Progress | None) -> list[Path]:
    """Each appears only once it is whole. One that is there already must be the same, so a rerun is safe."""
    paths: list[Path] = []
    draft = folder / f".{os.urandom(8).hex()}.partial"
    with closing(files):
        for name, _, chunks in files:
            if not _PLAIN_NAME.fullmatch(name):
                raise GenodbError(f"the server sent a file named {name!r}; is it a genodb server?")
            if not paths:
                folder.mkdir(parents=True, exist_ok=True)
            paths.append(path := folder / name)
            try:
                with draft.open("xb") as file:
                    file.writelines(chunks)
                if not os.path.lexists(path):
                    draft.rename(path)
                elif not _are_equal(draft, path):
                    raise ConflictError(f"{path} holds something else; remove it, or export to a new folder")
            finally:
                draft.unlink(missing_ok=True)
            if progress is not None:
                progress("exporting", len(paths), None)
    return paths


def _are_equal(draft: Path, path: Path) -> bool:
    import filecmp

    return path.is_file() and filecmp.cmp(draft, path, shallow=False)


def files_in_tar(chunks: Iterator[bytes]) -> Generator[NamedFile]:
    import tarfile

    try:
        with tarfile.open(fileobj=_Reader(chunks), mode="r|", bufsize=1 << 16) as tar:  # type: ignore[call-overload]
            for member in tar:
                if content := tar.extractfile(member):
                    yield NamedFile(member.name, member.size, iter(partial(content.read, 1 << 18), b""))
    except tarfile.TarError as error:
        raise GenodbError(f"the reply is not a whole tar ({error}); is it a genodb server?") from None


class _Reader:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)

    def read(self, size: int) -> bytes:
        """tarfile keeps what it did not ask for."""
        return next(self._chunks, b"")
