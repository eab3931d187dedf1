from genodb._app.compress._range_coder import RangeCoder
from genodb._app.runtime._bases import Bases

def code_pool(coder: RangeCoder, pool: Bases, length: int) -> None: ...
