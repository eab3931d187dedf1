"""The smallest hashes of a text's k-mers, which tell how much of a genome a reference contains."""

from pathlib import Path

import numpy as np

from genodb._app.formats.sequences._layout import Layout
from genodb._app.index._sketch import hash_kmers
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import ContainerWriter

KIND, VERSION = b"s", 1
K = 21
LARGEST_HASH = 2**63 - 1


class Sketch:
    """`hashes` are all of the text's up to `ceiling`, ascending; no more than `size` are kept."""

    def __init__(self, size: int) -> None:
        self.hashes: Integers = np.zeros(0, np.int64)
        self.ceiling = LARGEST_HASH
        self._size = size

    def add(self, layout: Layout, bases: Bases) -> None:
        known = len(bases) - masked_length(layout)
        # Any lower ceiling is as true. This one spares holding a hash for every base of the first frame.
        self.ceiling = min(self.ceiling, LARGEST_HASH * 2 * self._size // max(known, 1))
        hashes = np.concatenate([self.hashes, hash_kmers(layout, bases, K, self.ceiling)])
        hashes.sort(kind="stable" if len(self.hashes) else None)
        hashes = hashes[(np.diff(hashes, prepend=-1) > 0) & (hashes <= self.ceiling)]
        if len(hashes) > self._size:
            self.ceiling = int(hashes[self._size - 1])
        self.hashes = hashes[: self._size]

    def write(self, path: Path) -> None:
        with ContainerWriter(path, KIND, VERSION) as writer:
            writer.append("hashes", self.hashes)
            writer.finish({"ceiling": self.ceiling}, durable=False)

    def containment(self, hashes: Integers, ceiling: int) -> float:
        """The share of this text's k-mers that another sketch's text has. Few samples count for less."""
        mine = self.hashes[: self.hashes.searchsorted(ceiling, "right")]
        if not len(hashes):
            return 0.0
        found = hashes[hashes.searchsorted(mine).clip(max=len(hashes) - 1)] == mine
        return int(found.sum()) / (len(mine) + 1)


def masked_length(layout: Layout) -> int:
    masks = layout.masks.array()
    return int(masks[1::3].sum() - masks[::3].sum())
