from typing import final

from genodb._app.compress._blocks import Sources
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases

@final
class Aligner:
    def __init__(self, sources: Sources, bases: Bases, layout: Layout) -> None: ...
