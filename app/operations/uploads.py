"""Finds and names the files to add. The command uses this with a server too, so it opens no archive."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from genodb.errors import InvalidInputError

if TYPE_CHECKING:
    from app.formats.streams import Readable

_COMPRESSION = r"(\.(gz|bgz|bgzf|bz2|xz|zst|zstd))?$"
_FASTA = r"\.(fa|fasta|fna|fas|fsa|ffn|frn|mfa|seq)"


@dataclass(frozen=True)
class Upload:
    """A file to add, opened when its turn comes. Errors are reported under `label`."""

    name: str
    label: str
    open: Callable[[], AbstractContextManager["Readable"]]
    size: int | None = None

    @classmethod
    def of_stream(cls, name: str, stream: "Readable", size: int | None = None) -> "Upload":
        return cls(name, name, lambda: nullcontext(stream), size)


def genome_name(filename: str) -> str:
    """A file's name, less its folders and its compression and FASTA suffixes."""
    base = filename.rpartition("/")[2]
    return re.sub(f"({_FASTA})?{_COMPRESSION}", "", base, count=1, flags=re.IGNORECASE) or base


def find_uploads(paths: Iterable[str], name: str | None = None, *, split: bool = False) -> list[Upload]:
    """Each file, stdin for `-`, and the FASTA files at any depth in each folder, in order of name."""
    uploads = [upload for path in paths for upload in _uploads_at(path)]
    if name is not None:
        if split or len(uploads) != 1:
            raise InvalidInputError("--name names one genome; give it one file, and no --split")
        return [Upload(name, uploads[0].label, uploads[0].open, uploads[0].size)]
    if not split and any(not upload.name for upload in uploads):
        raise InvalidInputError("a genome from stdin has no file name; give --name or --split")
    return uploads


def _uploads_at(path: str) -> Iterator[Upload]:
    if path == "-":
        yield Upload("", "stdin", lambda: nullcontext(sys.stdin.buffer))
    elif not os.path.isdir(path):
        yield _file_upload(Path(path))
    elif files := sorted(_fasta_files(Path(path))):
        yield from map(_file_upload, files)
    else:
        yield Upload(path, path, partial(_refuse_folder, path))


def _fasta_files(folder: Path) -> Iterator[Path]:
    """Skips hidden files, and companions such as .fai and README. An unreadable folder is an error."""
    for entry in folder.iterdir():
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            if not (entry.is_symlink() and folder.resolve().is_relative_to(entry.resolve())):
                yield from _fasta_files(entry)
        elif re.search(_FASTA + _COMPRESSION, entry.name, re.IGNORECASE):
            yield entry


def _file_upload(path: Path) -> Upload:
    size = path.stat().st_size if os.path.isfile(path) else None
    return Upload(genome_name(path.name), str(path), partial(_open_file, path), size)


def _open_file(path: Path) -> BinaryIO:
    try:
        return path.open("rb", buffering=0)
    except OSError as error:
        raise InvalidInputError(f"cannot be read: {error.strerror}") from None


def _refuse_folder(path: str) -> BinaryIO:
    raise InvalidInputError(f"{path} holds no file named *.fa, *.fasta, *.fna or the like; name the files")
