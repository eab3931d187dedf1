"""The files of a reference's trees: finding them, and building those that are missing."""

import errno
import glob
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xxhash

from genodb._app.index._span import Span
from genodb._app.index.budget import OVERLAP, choose_step, default_memory, parts_at_once, threads_within
from genodb._app.index.suffix_tree import SuffixTree, write_suffix_tree
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.container import PARTIAL_SUFFIX, Container, ContainerWriter, DamagedFileError
from genodb._app.runtime.files import make_folder, open_shared, take_lock
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb.errors import DiskFullError, GenodbError

KIND = b"t"
VERSION = 2
MOST_KEPT_OPEN = 256  # each mapping holds a file descriptor
FINGERPRINT_BASES = 4096

Progress = Callable[[int, int], None]


class Parts:
    """The trees of a reference that is cut every `step` bases, in order."""

    def __init__(self, bases: Bases, stem: Path, step: int) -> None:
        self.step = step
        self._count = max(1, -(-bases.length // step))
        self._bases = bases
        self._stem = stem
        self._opening = xxhash.xxh3_64_intdigest(
            bases.codes(0, min(bases.length, FINGERPRINT_BASES)).tobytes()
        )
        self._open: dict[int, SuffixTree] = {}

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[SuffixTree]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> SuffixTree:
        tree = self._open.get(number)
        if tree is None:
            span = self.span(number)
            container = Container(self.path(number), KIND, VERSION)
            if container.about != self.about(number):
                raise DamagedFileError(container.path, "is the index of other bases")
            tree = SuffixTree(container, span)
            if number < MOST_KEPT_OPEN:
                self._open[number] = tree
        return tree

    def path(self, number: int) -> Path:
        return self._stem.with_name(f"{self._stem.name}.tree{number}")

    def span(self, number: int) -> Span:
        if not 0 <= number < len(self):
            raise IndexError(f"there is no part {number}")
        start, length = number * self.step, self._bases.length
        return Span(
            self._bases, start, min(start + self.step, length), min(start + self.step + OVERLAP, length)
        )

    def about(self, number: int) -> dict[str, int]:
        """What tells this part's file from one left by another cut or another reference."""
        return {"length": self._bases.length, "step": self.step, "part": number, "opening": self._opening}

    def is_current(self) -> bool:
        return all(tree.container.is_current() for tree in list(self._open.values()))

    def is_sound(self, number: int, suspect: Callable[[Path], bool]) -> bool:
        """Whether a part opens and, if its file is suspect, passes all its checksums."""
        try:
            container = self[number].container
            if suspect(container.path):
                container.verify()
            container.release_pages()
        except (DamagedFileError, PermissionError):
            self._open.pop(number, None)
            return False
        return True

    def write(self, number: int, release_pages: Callable[[], None] | None, threads: int = 1) -> Span:
        span, about = self.span(number), self.about(number)
        text = Bases()
        text.extend(self._bases, span.start, span.end)
        if release_pages:
            release_pages()
        with ContainerWriter(self.path(number), KIND, VERSION) as writer:
            write_suffix_tree(writer, text, threads)
            writer.finish(about, durable=False)
        return span


class PartBuilder:
    """Builds under a lock on a file, so that of several threads or processes only one does the work."""

    def __init__(
        self, bases: Bases, stem: Path, memory: int | None, release_pages: Callable[[], None] | None
    ) -> None:
        self._bases = bases
        self._stem = stem
        self._memory = memory
        self._release_pages = release_pages

    def complete(self, progress: Progress | None, suspect: Callable[[Path], bool]) -> Parts:
        """All parts, opened afresh. A read-only folder will do if none is missing or damaged."""
        parts = self._stored_cut()
        if parts is not None and all(parts.is_sound(number, suspect) for number in range(len(parts))):
            if progress:
                progress(self._bases.length, self._bases.length)
            return parts
        try:
            with self._lock():
                return self._build_missing(progress, suspect)
        except OSError as error:
            remedy = {errno.EMFILE: "raise `ulimit -n`", errno.ENOMEM: "raise `ulimit -v`"}.get(
                error.errno or 0, "make that folder writable, with a byte free for each base of the reference"
            )
            raise (DiskFullError if error.errno in (errno.ENOSPC, errno.EDQUOT) else GenodbError)(
                f"cannot write the index in {self._stem.parent}: {error.strerror}; {remedy}"
            ) from error

    def owns(self, path: Path) -> bool:
        number = path.name.removeprefix(f"{self._stem.name}.tree")
        return path.parent == self._stem.parent and number != path.name and number.isdecimal()

    def _files(self) -> Iterator[Path]:
        return self._stem.parent.glob(f"{glob.escape(self._stem.name)}.tree[0-9]*")

    def _candidates(self) -> Iterator[Path]:
        yield self._stem.with_name(f"{self._stem.name}.tree0")  # spares listing the folder
        yield from filter(self.owns, self._files())

    def _stored_cut(self) -> Parts | None:
        """The cut that the files there follow, unless its parts are too large for a given budget."""
        for path in self._candidates():
            with suppress(DamagedFileError, NotADirectoryError, PermissionError):
                about = Container(path, KIND, VERSION).about
                step = about.get("step")
                if about.get("length") == self._bases.length and isinstance(step, int) and step > 0:
                    fits = self._memory is None or parts_at_once(self._bases.length, step, self._memory)
                    return Parts(self._bases, self._stem, step) if fits else None
        return None

    @contextmanager
    def _lock(self) -> Iterator[None]:
        make_folder(self._stem.parent)
        with open(f"{self._stem}.tree-lock", "ab", opener=open_shared) as file:
            take_lock(file.fileno())
            yield

    def _build_missing(self, progress: Progress | None, suspect: Callable[[Path], bool]) -> Parts:
        length = self._bases.length
        memory = default_memory() if self._memory is None else self._memory
        stored = self._stored_cut()
        parts = stored or Parts(self._bases, self._stem, choose_step(length, memory))
        for path in list(self._files()):
            if stored is None or path.name.endswith(PARTIAL_SUFFIX):
                path.unlink(missing_ok=True)
        missing = [number for number in range(len(parts)) if not parts.is_sound(number, suspect)]
        done = length - sum(span.handover - span.start for span in map(parts.span, missing))
        if progress:
            progress(done, length)
        workers = max(1, parts_at_once(length, parts.step, memory))
        threads = max(1, min(threads_within(memory), threads_for(parts.step)) // min(workers, len(parts)))
        built = ordered_map(
            lambda number: parts.write(number, self._release_pages, threads), missing, workers
        )
        for span in built:
            done += span.handover - span.start
            if progress:
                progress(done, length)
        return parts
