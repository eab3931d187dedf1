from typing import final

from genodb._app.search.exact._probes import Places, Probes
from genodb._app.store.packs._graph import Graph

@final
class Candidates:
    @property
    def visits(self) -> int: ...
    def __init__(self, graph: Graph, probes: Probes, limit: int) -> None: ...
    def add(self, places: Places) -> bool: ...
