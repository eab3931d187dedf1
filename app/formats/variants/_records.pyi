from genodb._app.formats.variants._batch import Batch
from genodb._app.runtime._buffers import Longs

def whole_records(content: bytes) -> tuple[int, int]: ...
def read_records(
    batch: Batch, content: bytes, sequences: Longs, keys: dict[bytes, int]
) -> tuple[int, bool]: ...
