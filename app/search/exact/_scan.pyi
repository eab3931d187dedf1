from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact._probes import Places, Probes
from genodb._app.search.exact._sink import Sink
from genodb._app.store.loose._track import Track

@final
class Scanner:
    def __init__(self, probes: Probes, places: list[Places], sink: Sink) -> None: ...
    def scan(self, tracks: list[Track], origins: Integers, start: int, end: int) -> Integers: ...
