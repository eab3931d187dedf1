from collections.abc import Callable
from typing import final

CHUNK_SIZE: int

@final
class Guard:
    def __init__(self, content: memoryview, check_chunk: Callable[[int], None]) -> None: ...
    def require(self, offset: int, size: int) -> None: ...
