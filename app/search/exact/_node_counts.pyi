from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact._probes import Probes
from genodb._app.store.packs._graph import Graph

def count_nodes(graph: Graph, probes: Probes, first: int, end: int) -> Integers: ...
def sum_along_paths(
    graph: Graph, counts: Integers, first_steps: Integers, end_steps: Integers
) -> Integers: ...
