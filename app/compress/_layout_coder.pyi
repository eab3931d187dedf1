from typing import final

from genodb._app.compress._range_coder import RangeCoder
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._buffers import Longs

@final
class LayoutCoder:
    def __init__(self, coder: RangeCoder) -> None: ...
    def code(self, layout: Layout, lower: Longs, relative: bool) -> bool: ...
