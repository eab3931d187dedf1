from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases

def append_filled(target: Bases, layout: Layout, bases: Bases, origin: int) -> None: ...
