from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers

@final
class Unmatched:
    def __init__(self, blocks: Blocks, marks: Integers, masks: Integers) -> None: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def bases(self) -> Bases: ...
    def put_back(self, parsed: Blocks) -> Blocks: ...
