from genodb._app.index._prefixes import Prefixes
from genodb._app.index._rows import Rows
from genodb._app.index._shape import Shape
from genodb._app.index._span import Span
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers

def maximal_matches(
    rows: Rows,
    prefixes: Prefixes,
    shape: Shape,
    span: Span,
    query: Bases,
    shortest: int,
    overlap: int,
    room: int,
) -> Integers | None: ...
