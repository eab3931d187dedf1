"""Lists variants on workers, each of which takes a run of the reference's windows."""

from collections.abc import Iterator, Sequence

from genodb._app.operations.cluster.scheduler import Cluster
from genodb._app.operations.cluster.worker import Site, Spooled, unspool
from genodb._app.operations.searching.variants import Plan, write_rows
from genodb._app.search.variants.calling import Window

TASK_WINDOWS = 256


def write_on(cluster: Cluster, plan: Plan, windows: Sequence[Window]) -> Iterator[bytes]:
    size = max(1, min(TASK_WINDOWS, len(windows) // (2 * cluster.slots)))
    tasks = ((_write, plan, windows[first : first + size]) for first in range(0, len(windows), size))
    for path in cluster.results(tasks):
        yield from unspool(path)


def _write(site: Site, plan: Plan, windows: Sequence[Window]) -> Spooled:
    return site.spool(write_rows(site.files, plan, windows, site.check))
