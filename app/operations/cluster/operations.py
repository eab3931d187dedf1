"""What adding, searching and compacting need in order to work on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from genodb._app.archive.archive import Archive
from genodb._app.operations.cluster.adding import encode_on
from genodb._app.operations.cluster.compacting import ClusterPackBuilder
from genodb._app.operations.cluster.scheduler import connect
from genodb._app.operations.cluster.searching import ClusterSearcher, align_on
from genodb._app.operations.cluster.variants import write_on


@contextmanager
def working_on(archive: Archive, address: str) -> Iterator[dict[str, object]]:
    """Their arguments, by name."""
    with connect(archive, address) as cluster:
        yield {
            "encode_files": partial(encode_on, cluster),
            "searcher": ClusterSearcher(cluster),
            "variant_writer": partial(write_on, cluster),
            "align": partial(align_on, cluster),
            "builder": ClusterPackBuilder(archive, cluster),
        }
