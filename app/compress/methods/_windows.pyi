from genodb._app.compress._blocks import Blocks
from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers

def find_samples(samples: KmerTable, bases: Bases, stride: int) -> Integers: ...
def relocate(blocks: Blocks, origins: Longs, size: int, target: Blocks) -> None: ...
