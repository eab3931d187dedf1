from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers, Octets

ALLELE_COLUMNS: int
SPELLED_KIND: int
DELETION_KIND: int
UNCHANGED_KIND: int

@final
class Template:
    def __init__(
        self, bases: Bases, starts: Integers, lower: Integers, uracil: Integers, masks: Integers
    ) -> None: ...
    def mismatches(self, alleles: Integers, letters: Octets) -> Integers: ...

@final
class Consensus:
    def __init__(self, template: Template, alleles: Integers, letters: Octets) -> None: ...
    @property
    def starts(self) -> Longs: ...
    @property
    def skipped(self) -> Longs: ...
    @property
    def stars(self) -> int: ...
    def fill(self, layout: Layout, start: int) -> Blocks: ...
