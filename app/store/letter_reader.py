"""Reads many sequences of a genome in order, and decodes a frame once however many of them it holds."""

from collections.abc import Iterator

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render_letters
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.digests import PIECE_BYTES
from genodb._app.store.genome import StoredGenome

GAPS = b"-*."  # take a position, but are no letters


class LetterReader:
    """`normalised` gives upper-case letters and nothing else, as refget asks."""

    def __init__(self, genome: StoredGenome, *, normalised: bool = False) -> None:
        self._genome = genome
        self._normalised = normalised
        self._first = int(genome.contents.member_sequences[genome.member])
        self._low = self._high = 0  # the blob's positions that the frame in hand covers
        self._layout, self._bases, self._gapped = Layout(), Bases(), False

    def read(self, sequence: int, start: int = 0, end: int | None = None) -> Iterator[tuple[bytes, bool]]:
        """At least one piece, each with whether it is the last."""
        number = self._first + sequence
        origin, limit = self._genome.contents.sequence_starts[number : number + 2].tolist()
        position, limit = origin + start, limit if end is None else min(origin + end, limit)
        if position >= limit:
            yield b"", True
        while position < limit:
            if not self._low <= position < self._high:
                self._load(position)
            size = min(limit, self._high) - position
            size //= -(-size // PIECE_BYTES)  # Pieces of one size keep a hash's lanes in step.
            inside, bases = position - self._low, Bases()
            bases.extend(self._bases, inside, inside + size)
            letters = render_letters(self._layout, bases, inside, inside + size)
            position += size
            yield letters.translate(None, GAPS) if self._gapped else letters, position == limit

    def _load(self, position: int) -> None:
        bounds = self._genome.contents.frame_starts
        frame = int(bounds.searchsorted(position, "right")) - 1
        self._layout, self._bases = self._genome.frame(frame)
        self._low, self._high = bounds[frame : frame + 2].tolist()
        if self._normalised:
            self._layout.lower = Longs()
            masks = self._layout.masks
            self._gapped = len(masks) > 0 and bool(masks.array()[2::3].min() < ord("A"))
