from typing import final

@final
class Junctions:
    def __len__(self) -> int: ...
