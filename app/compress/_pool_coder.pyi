from app.compress._range_coder import RangeCoder
from app.formats._bases import Bases

def code_pool(coder: RangeCoder, pool: Bases, length: int) -> None: ...
