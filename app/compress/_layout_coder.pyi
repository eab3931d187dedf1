from typing import final

from app.compress._range_coder import RangeCoder
from app.formats._buffers import Longs
from app.formats._layout import Layout

@final
class LayoutCoder:
    def __init__(self, coder: RangeCoder) -> None: ...
    def code(self, layout: Layout, lower: Longs, relative: bool) -> bool: ...
