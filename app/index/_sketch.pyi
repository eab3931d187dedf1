from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers

def hash_kmers(layout: Layout, bases: Bases, k: int, ceiling: int) -> Integers: ...
