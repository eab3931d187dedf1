from typing import final

from app.formats.arrays import Integers
from app.search._probes import Places, Probes
from app.search._sink import Sink
from app.store._track import Track

@final
class Scanner:
    def __init__(self, probes: Probes, places: list[Places], sink: Sink) -> None: ...
    def scan(self, tracks: list[Track], origins: Integers, start: int, end: int) -> Integers: ...
