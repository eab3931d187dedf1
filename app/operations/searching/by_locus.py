"""The rows of `search --by-locus`."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from genodb._app.formats.tables.writing import STRANDS, Column, Rows
from genodb._app.operations.searching.replies import Table
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact._mismatches import mark_mismatches
from genodb._app.search.loci.by_locus import NOWHERE, Loci, in_reference
from genodb._app.search.query import Query, Strand
from genodb.errors import InvalidInputError
from genodb.models.requests import SearchMany

PLACE = ("reference", "sequence", "start", "end")
NAMES = ("query", *PLACE, "strand", "matched", "distance", "carriers", "size", "frequency", "in_reference")


def locus_table(
    options: SearchMany,
    queries: Sequence[Query],
    find: Callable[[OpenSelection, list[str]], Iterable[Loci]],
    stop: Stop,
) -> Table:
    """`find` gives each query's loci, and takes the references' files in the order that numbers them."""
    for name in "edits", "flank", "circular", "count", "group_by":
        if getattr(options, name):
            raise InvalidInputError(f"a search by locus cannot take {name}; leave one of the two out")
    if options.format == "bed":
        raise InvalidInputError("a locus may have no place, so loci cannot be BED; choose tsv or jsonl")

    def rows(selected: OpenSelection) -> Iterator[Rows]:
        links = sorted({(link.name, link.file) for row, _ in selected.parts for link in row.references})
        for query, loci in zip(queries, find(selected, [file for _, file in links]), strict=True):
            yield from _rows(selected, links, query, loci, options.strand, stop)

    return Table(NAMES, rows)


def _rows(
    selected: OpenSelection,
    links: list[tuple[str, str]],
    query: Query,
    found: Loci,
    strand: Strand,
    stop: Stop,
) -> Iterator[Rows]:
    opened, size = {one.path.name: one for one in selected.scope.references}, len(selected.scope.ids)
    for number in np.unique(found.keys["reference"]).tolist():
        kept = found.keys["reference"] == number
        if strand != "both" and number != NOWHERE:
            kept &= found.keys["reverse"] == (strand == "reverse")
        loci = Loci(found.keys[kept], found.carriers[kept])
        sequence, start, end, reverse = (loci.keys[name].copy() for name in (*PLACE[1:], "reverse"))
        place: Sequence[Column] = [None] * len(PLACE)
        known = np.zeros(len(start), np.bool_)
        if number != NOWHERE:
            name, file = links[number]
            place = name, (Strings.of(opened[file].sequences.names), sequence), start, end
            known = in_reference(loci, query, opened[file], stop)
        counts = loci.carriers, size, np.round(loci.carriers / size, 6)
        distance = mark_mismatches(loci.matched, query.own_sets)[1]
        columns: list[Column] = [
            query.name,
            *place,
            (STRANDS, reverse),
            loci.matched,
            distance,
            *counts,
            known,
        ]
        yield Rows(len(start), dict(zip(NAMES, columns, strict=True)))
