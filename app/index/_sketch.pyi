from app.formats._bases import Bases
from app.formats._layout import Layout
from app.formats.arrays import Integers

def hash_kmers(layout: Layout, bases: Bases, k: int, ceiling: int) -> Integers: ...
