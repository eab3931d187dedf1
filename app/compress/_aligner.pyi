from typing import final

from app.compress._blocks import Sources
from app.formats._bases import Bases
from app.formats._layout import Layout

@final
class Aligner:
    def __init__(self, sources: Sources, bases: Bases, layout: Layout) -> None: ...
