from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact._candidates import Candidates
from genodb._app.search.exact._sink import Sink

@final
class FanOut:
    def __init__(self, candidates: Candidates, runs: Integers, sink: Sink) -> None: ...
    def count(self, member_steps: Integers | None = None, tallies: Integers | None = None) -> None: ...
    def find(self, start: int, end: int) -> None: ...
