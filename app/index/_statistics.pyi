from app.formats._bases import Bases
from app.formats.arrays import Integers
from app.index._prefixes import Prefixes
from app.index._rows import Rows
from app.index._shape import Shape
from app.index._span import Span

def matching_statistics(
    rows: Rows, prefixes: Prefixes, shape: Shape, span: Span, query: Bases
) -> tuple[Integers, Integers]: ...
