from typing import final

from app.search._probes import Places, Probes
from app.store._graph import Graph

@final
class Candidates:
    @property
    def visits(self) -> int: ...
    def __init__(self, graph: Graph, probes: Probes, limit: int) -> None: ...
    def add(self, places: Places) -> bool: ...
