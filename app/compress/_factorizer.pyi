from collections.abc import Sequence
from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.formats.sequences._layout import Layout
from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases

@final
class Factorizer:
    def __init__(self, tables: Sequence[KmerTable], pool_table: KmerTable | None = None) -> None: ...
    @property
    def blocks(self) -> Blocks: ...
    def add(self, layout: Layout, bases: Bases) -> None: ...
