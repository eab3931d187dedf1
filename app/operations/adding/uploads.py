"""The files to add. The command uses this with a server too, so it opens no archive."""

import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NoReturn

from genodb.errors import GenodbError, InvalidInputError, TooLargeError
from genodb.models.base import Readable
from genodb.models.files import Part, parts_at, stem_and_kind, why_unreadable

if TYPE_CHECKING:
    from genodb._app.formats.streams import Input

Opener = Callable[[], AbstractContextManager[Readable]]


@dataclass(frozen=True)
class Upload:
    """A file to add, opened when its turn comes. Errors are reported under `label`.

    One that has a `size` can be opened again, and any other only once.
    """

    name: str
    label: str
    open: Opener
    size: int | None = None
    path: Path | None = None  # of a regular file, by which other processes can open it
    folder: str | None = None  # the label of the folder or bundle in which it was found
    named: bool = True  # False until `gather` has compared its name with the others'
    ungap: bool = False
    shared_words: frozenset[str] = frozenset()  # that start the headers of several records, under `split`

    @classmethod
    def of_stream(cls, name: str, stream: Readable) -> "Upload":
        return cls(name, name, lambda: nullcontext(stream))

    @classmethod
    def of_part(cls, part: Part) -> "Upload":
        from genodb._app.formats.spool import Window

        source, name = part.source, genome_name(part.label) if part.genome is None else part.genome
        label = part.label.encode(errors="surrogateescape").decode(errors="replace")
        make = partial(cls, name, label, folder=part.folder, named=part.genome is not None)
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            size = path.stat().st_size if os.path.isfile(path) else None
            real = path.resolve() if size is not None and path.resolve().is_file() else None
            return make(partial(_open_file, real or path), size, real)
        if isinstance(source, bytes | bytearray | memoryview):
            content = bytes(source)
            source = Window(lambda size, start: content[start : start + size], 0, len(content))
        if isinstance(source, Window):
            return make(source.part, source.size)
        if isinstance(source, io.TextIOBase):
            raise TypeError("open the file in binary mode")
        return make(lambda: nullcontext(source))

    def text(self, source: Readable, limit: int | None = None) -> "Input":
        """What `open` gave, as FASTA or variants."""
        from genodb._app.formats.sequences.conversion import GenomeInput

        return GenomeInput(source, limit, self.ungap)

    def refused(self, error: GenodbError) -> "Upload":
        """One that fails when its turn comes."""
        return Upload(self.name, self.label, partial(_fail, error), 0)


class _Replay:
    """Keeps what is read from a stream, until `again` starts it over."""

    def __init__(self, source: Readable, resources: ExitStack) -> None:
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
    def again(self) -> Iterator[Readable]:
        self._keeping = False
        with self.resources:
            yield self


def genome_name(filename: str) -> str:
    """A file's name, less its folders and the suffixes of its compression and format."""
    return stem_and_kind(filename)[0]


def is_variant_name(filename: str) -> bool:
    return stem_and_kind(filename)[1] == "variants"


def peek(upload: Upload, size: int) -> tuple[Upload, bytes | None]:
    """The upload to use from now on, since a pipe can be read only once, and the start of its plain content.

    That is None if it cannot be read, which is reported when its turn comes.
    """
    from genodb._app.formats.streams import Input

    with ExitStack() as stack:
        try:
            source = _Replay(stack.enter_context(upload.open()), stack)
            if upload.size is None:
                source.resources = stack.pop_all()
                upload = replace(upload, open=source.again)
            return upload, Input(source).peek(size)
        except (InvalidInputError, TooLargeError):
            return upload, None


def sniff(upload: Upload) -> tuple[Upload, bool]:
    """As `peek`, but says whether it holds variants."""
    from genodb._app.formats.recognise import starts_variants

    upload, start = peek(upload, 64)
    return upload, is_variant_name(upload.label) if start is None else starts_variants(start)


def needs_name(upload: Upload) -> tuple[Upload, bool]:
    """As `peek`, but says whether it is a lone genome, rather than variants or a bundle of named files."""
    from genodb._app.formats.recognise import bundle_kind, starts_variants

    upload, start = peek(upload, 512)
    return upload, not (start and (starts_variants(start) or bundle_kind(start)))


def find_uploads(paths: Iterable[str], name: str | None = None, *, split: bool = False) -> list[Upload]:
    """Each file, stdin for `-`, and the files at any depth in each folder, for `gather` to choose from."""
    stdin = Upload("", "stdin", lambda: nullcontext(sys.stdin.buffer), named=False)
    groups = [[stdin] if path == "-" else list(map(Upload.of_part, parts_at(path))) for path in paths]
    uploads = [upload for group in groups for upload in group]
    if name is not None:
        if split or len(groups) != 1:
            raise InvalidInputError("--name names one genome; give it one file, and no --split")
        if len(uploads) == 1:
            uploads[0], variants = sniff(uploads[0])
            if variants:  # The request names its sample.
                uploads[0], start = peek(uploads[0], 1 << 20)
                if re.search(rb"(?m)^#CHROM(\t[^\t\n]+){10}", start or b""):
                    raise InvalidInputError(
                        "this VCF has several samples, which name its genomes; leave out --name"
                    )
                return uploads
        return [replace(upload, name=name, named=True) for upload in uploads]
    for number, upload in enumerate(uploads):
        if not split and not upload.name:
            uploads[number], nameless = needs_name(upload)
            if nameless:
                raise InvalidInputError("a genome from stdin has no file name; give --name or --split")
    return uploads


def _open_file(path: Path) -> BinaryIO:
    try:
        return path.open("rb", buffering=0)
    except OSError as error:
        raise InvalidInputError(why_unreadable(error)) from None


def _fail(error: GenodbError) -> NoReturn:
    raise error
