from app.formats._bases import Bases
from app.formats._layout import Layout

def append_filled(target: Bases, layout: Layout, bases: Bases, origin: int) -> None: ...
