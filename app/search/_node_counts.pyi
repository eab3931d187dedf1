from app.formats.arrays import Integers
from app.search._probes import Probes
from app.store._graph import Graph

def count_nodes(graph: Graph, probes: Probes, first: int, end: int) -> Integers: ...
def sum_along_paths(
    graph: Graph, counts: Integers, first_steps: Integers, end_steps: Integers
) -> Integers: ...
