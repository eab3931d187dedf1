from typing import final

from app.formats.arrays import Integers, Octets
from app.index._rows import Rows

@final
class Windows:
    def __init__(self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int) -> None: ...

def count_windows(rows: Rows, windows: Windows) -> Integers: ...
def locate_windows(rows: Rows, windows: Windows) -> tuple[Integers, Integers]: ...
