from app.compress._blocks import Blocks
from app.formats._bases import Bases
from app.formats._buffers import Longs
from app.formats.arrays import Integers
from app.index._kmers import KmerTable

def find_samples(samples: KmerTable, bases: Bases, stride: int) -> Integers: ...
def relocate(blocks: Blocks, origins: Longs, size: int, target: Blocks) -> None: ...
