"""Finds and names the files to add. The command uses this with a server too, so it opens no archive."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from genodb.errors import InvalidInputError, TooLargeError

if TYPE_CHECKING:
    from genodb._app.formats.streams import Readable

_COMPRESSION = r"(\.(gz|bgz|bgzf|bz2|xz|zst|zstd))?$"
_FASTA = r"\.(fa|fasta|fna|fas|fsa|ffn|frn|mfa|seq)"
_VARIANTS = r"\.(vcf|bcf)"


@dataclass(frozen=True)
class Upload:
    """A file to add, opened when its turn comes. Errors are reported under `label`."""

    name: str
    label: str
    open: Callable[[], AbstractContextManager["Readable"]]
    size: int | None = None
    path: Path | None = None  # of a regular file, by which other processes can open it

    @classmethod
    def of_stream(cls, name: str, stream: "Readable", size: int | None = None) -> "Upload":
        return cls(name, name, lambda: nullcontext(stream), size)


class _Replay:
    """Keeps what is read from a stream, until `again` starts it over."""

    def __init__(self, source: "Readable", resources: ExitStack) -> None:
        self._source, self.resources = source, resources
        self._kept, self._keeping = b"", True

    def read(self, size: int, /) -> bytes:
        if self._kept and not self._keeping:
            piece, self._kept = self._kept[:size], self._kept[size:]
            return piece
        piece = self._source.read(size)
        if self._keeping:
            self._kept += piece
        return piece

    @contextmanager
    def again(self) -> Iterator["Readable"]:
        self._keeping = False
        with self.resources:
            yield self


def genome_name(filename: str) -> str:
    """A file's name, less its folders and its compression and FASTA suffixes."""
    base = filename.rpartition("/")[2]
    return re.sub(f"({_FASTA})?{_COMPRESSION}", "", base, count=1, flags=re.IGNORECASE) or base


def is_variant_name(filename: str) -> bool:
    return re.search(_VARIANTS + _COMPRESSION, filename, re.IGNORECASE) is not None


def sniff(upload: Upload) -> tuple[Upload, bool]:
    """Whether it holds variants, and the upload to use from now on, since a pipe can be read only once."""
    from genodb._app.formats.recognise import holds_variants
    from genodb._app.formats.streams import Input

    with ExitStack() as stack:
        try:
            source = _Replay(stack.enter_context(upload.open()), stack)
            if upload.size is None:
                source.resources = stack.pop_all()
                upload = replace(upload, open=source.again)
            return upload, holds_variants(Input(source))
        except (InvalidInputError, TooLargeError):  # It is reported when its turn comes.
            return upload, is_variant_name(upload.label)


def find_uploads(paths: Iterable[str], name: str | None = None, *, split: bool = False) -> list[Upload]:
    """Each file, stdin for `-`, and the FASTA files at any depth in each folder, in order of name.

    A folder without FASTA gives its VCF and BCF files.
    """
    uploads = [upload for path in paths for upload in _uploads_at(path)]
    if name is not None:
        if split or len(uploads) != 1:
            raise InvalidInputError("--name names one genome; give it one file, and no --split")
        upload, variants = sniff(uploads[0])
        if variants:
            raise InvalidInputError("the genomes of a VCF are named after its samples; leave out --name")
        return [replace(upload, name=name)]
    for number, upload in enumerate(uploads):
        if not split and not upload.name:
            uploads[number], variants = sniff(upload)
            if not variants:
                raise InvalidInputError("a genome from stdin has no file name; give --name or --split")
    return uploads


def _uploads_at(path: str) -> Iterator[Upload]:
    if path == "-":
        yield Upload("", "stdin", lambda: nullcontext(sys.stdin.buffer))
    elif not os.path.isdir(path):
        yield _file_upload(Path(path))
    elif files := sorted(_files(Path(path), _FASTA)) or sorted(_files(Path(path), _VARIANTS)):
        yield from map(_file_upload, files)
    else:
        yield Upload(path, path, _refuse_folder)


def _files(folder: Path, suffix: str) -> Iterator[Path]:
    """Skips hidden files, and companions such as .fai and README. An unreadable folder is an error."""
    for entry in folder.iterdir():
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            if not (entry.is_symlink() and folder.resolve().is_relative_to(entry.resolve())):
                yield from _files(entry, suffix)
        elif re.search(suffix + _COMPRESSION, entry.name, re.IGNORECASE):
            yield entry


def _file_upload(path: Path) -> Upload:
    size = path.stat().st_size if os.path.isfile(path) else None
    real = path.resolve() if size is not None and path.resolve().is_file() else None
    return Upload(genome_name(path.name), str(path), partial(_open_file, real or path), size, real)


def _open_file(path: Path) -> BinaryIO:
    try:
        return path.open("rb", buffering=0)
    except OSError as error:
        raise InvalidInputError(f"cannot be read: {error.strerror}") from None


def _refuse_folder() -> BinaryIO:
    raise InvalidInputError("the folder holds no file named *.fa, *.fasta, *.fna or the like; name the files")
