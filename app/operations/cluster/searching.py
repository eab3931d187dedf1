"""Searches each pack on a worker, and merges the rows into the order that one machine gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from genodb._app.operations.cluster.scheduler import Cluster
from genodb._app.operations.cluster.worker import Site, Spooled, unspool
from genodb._app.operations.searching.search import Searcher, find_hits, start_search
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.alignment.alignments import Alignments, Limits, find_alignments
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.search import Hits
from genodb._app.search.loci.by_locus import Loci, find_loci, merge_loci
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.catalogue.blobs import BlobRow
from genodb.models.requests import SearchOptions

TASK_QUERIES = 4096
ROWS_TOGETHER = 4096  # The command holds as many for each pack.
_ID_BITS = 48

Part = list[tuple[BlobRow, Integers]]  # blobs, with the id of each member or -1


class ClusterSearcher(Searcher):
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    def hits(
        self, selected: OpenSelection, queries: Sequence[Query], options: SearchOptions, stop: Stop
    ) -> Iterator[Hits]:
        for first, streams in self._spread(_find_hits, selected, queries, options):
            for hits in merge_hits(streams):
                hits.query = hits.query + first
                yield hits

    def counts(
        self, selected: OpenSelection, queries: Sequence[Query], options: SearchOptions, stop: Stop
    ) -> Iterator[tuple[Integers, Integers]]:
        for _, streams in self._spread(_find_counts, selected, queries, options):
            for answers in zip(*streams, strict=True):
                ids, counts = map(np.concatenate, zip(*answers, strict=True))
                order = np.argsort(ids)
                yield ids[order], counts[order]

    def loci(
        self, selected: OpenSelection, queries: Sequence[Query], files: list[str], stop: Stop
    ) -> Iterator[Loci]:
        for _, streams in self._spread(_find_loci, selected, queries, files):
            yield from map(merge_loci, zip(*streams, strict=True))

    def _spread(
        self,
        find: Callable[..., Spooled],
        selected: OpenSelection,
        queries: Sequence[Query],
        options: object,
    ) -> Iterator[tuple[int, list[Iterator[Any]]]]:
        """For each run of queries, the number of its first and the answers of each part."""
        slots = self._cluster.slots
        parts = _parts(selected, slots)
        # With few packs, the queries are shared out too.
        size = max(1, min(TASK_QUERIES, len(queries), -(-len(queries) * len(parts) // (2 * slots))))
        firsts = range(0, len(queries), size)
        tasks = ((find, part, queries[first : first + size], options) for first in firsts for part in parts)
        paths = self._cluster.results(tasks, together=len(parts))
        for first in firsts:
            yield first, [unspool(path) for path in islice(paths, len(parts))]


def align_on(
    cluster: Cluster, selected: OpenSelection, queries: list[bytes], limits: Limits, stop: Stop
) -> Alignments:
    """Each part is scanned once for all queries, so only parts are shared out."""
    tasks = ((_find_alignments, part, queries, limits) for part in _parts(selected, cluster.slots))
    return Alignments.join([found for path in cluster.results(tasks) for found in unspool(path)])


def _parts(selected: OpenSelection, slots: int) -> list[Part]:
    loose = [blob for blob in selected.parts if not blob[0].packed]
    parts = [[blob] for blob in selected.parts if blob[0].packed]
    parts += [loose[first::slots] for first in range(min(slots, len(loose)))]
    return parts or [[]]


def merge_hits(streams: Iterable[Iterator[Hits]]) -> Iterator[Hits]:
    """Each stream is in order, has no empty batch, and shares no genome with another."""
    heads = {stream: hits for stream in streams if (hits := next(stream, None))}
    while heads:
        keys = {stream: _keys(hits) for stream, hits in heads.items()}
        safe = min(column[-1] for column in keys.values())  # No later batch has an earlier row.
        ready = []
        for stream, column in keys.items():
            if cut := int(column.searchsorted(safe, "right")):
                hits = heads.pop(stream)
                ready.append(_gather([hits], np.arange(cut)))
                rest = (
                    _gather([hits], np.arange(cut, len(column))) if cut < len(column) else next(stream, None)
                )
                if rest:
                    heads[stream] = rest
        yield _gather(ready, np.argsort(np.concatenate([_keys(hits) for hits in ready]), kind="stable"))


def _keys(hits: Hits) -> Integers:
    return hits.query << _ID_BITS | hits.genome


def _gather(batches: Sequence[Hits], rows: Integers) -> Hits:
    """These rows of the batches, laid end to end."""

    def gather(columns: list[Any]) -> Any:
        if columns[0] is None:
            return None
        if isinstance(columns[0], dict):
            return {name: gather([column[name] for column in columns]) for name in columns[0]}
        join: Any = Strings.concatenate if isinstance(columns[0], Strings) else np.concatenate
        return (join(columns) if len(columns) > 1 else columns[0]).take(rows)

    return Hits(**gather([vars(hits) for hits in batches]))


def _find_hits(site: Site, part: Part, queries: Sequence[Query], options: SearchOptions) -> Spooled:
    return site.spool(
        _gather([hits], np.arange(first, min(first + ROWS_TOGETHER, len(hits.genome))))
        for hits in find_hits(_scope(site, part), queries, options, site.check)
        for first in range(0, len(hits.genome), ROWS_TOGETHER)
    )


def _find_counts(site: Site, part: Part, queries: Sequence[Query], options: SearchOptions) -> Spooled:
    scope = _scope(site, part)
    return site.spool(start_search(scope, query, options, site.check).counts() for query in queries)


def _find_alignments(site: Site, part: Part, queries: list[bytes], limits: Limits) -> Spooled:
    return site.spool([find_alignments(_scope(site, part), queries, limits, site.check)])


def _find_loci(site: Site, part: Part, queries: Sequence[Query], files: list[str]) -> Spooled:
    scope = _scope(site, part)
    return site.spool(find_loci(scope, query, files, site.check) for query in queries)


def _scope(site: Site, part: Part) -> Scope:
    return Scope((site.files.blob(row), ids) for row, ids in part)
