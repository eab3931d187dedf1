from typing import Self, final

@final
class Interner:
    def __new__(cls, width: int) -> Self: ...
    @property
    def count(self) -> int: ...
