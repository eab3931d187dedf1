from typing import final

from app.formats.arrays import Integers
from app.search._candidates import Candidates
from app.search._sink import Sink

@final
class FanOut:
    def __init__(self, candidates: Candidates, runs: Integers, sink: Sink) -> None: ...
    def count(self, member_steps: Integers | None = None, tallies: Integers | None = None) -> None: ...
    def find(self, start: int, end: int) -> None: ...
