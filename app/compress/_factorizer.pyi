from collections.abc import Sequence
from typing import final

from app.compress._blocks import Blocks
from app.formats._bases import Bases
from app.formats._layout import Layout
from app.index._kmers import KmerTable

@final
class Factorizer:
    def __init__(self, tables: Sequence[KmerTable], pool_table: KmerTable | None = None) -> None: ...
    @property
    def blocks(self) -> Blocks: ...
    def add(self, layout: Layout, bases: Bases) -> None: ...
