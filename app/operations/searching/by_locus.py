"""The rows of `search --by-locus`, and the hits behind one of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import not_found
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.archive.selection import require_readable
from genodb._app.formats.tables.writing import STRANDS, Column, Rows
from genodb._app.operations.searching.replies import Table, page_json, whole_reply
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact._mismatches import mark_mismatches
from genodb._app.search.loci.by_locus import NOWHERE, Keys, Loci, LocusHits, in_reference
from genodb._app.search.query import Query, Strand
from genodb.errors import InvalidInputError
from genodb.models.requests import FindLocusHits, SearchMany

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
        raise InvalidInputError("a locus may have no place, so loci cannot be BED; choose tsv, csv or jsonl")

    def rows(selected: OpenSelection) -> Iterator[Rows]:
        links = _links(selected)
        for query, loci in zip(queries, find(selected, [file for _, file in links]), strict=True):
            yield from _rows(selected, links, query, loci, options.strand, stop)

    return Table(NAMES, rows)


def locus_page(archive: Archive, options: FindLocusHits, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.SearchPage`."""
    if len({getattr(options, name) is None for name in PLACE}) > 1:
        raise InvalidInputError("give all of reference, sequence, start and end, or none")
    query = Query(options.q, None, options.mismatches)
    if options.pam is not None:
        query.add_motif(options.pam, options.pam_side)

    def reply(selected: OpenSelection) -> bytes:
        require_readable(archive, (row for row, _ in selected.parts))
        files = dict(_links(selected))
        wanted: dict[str, object] = {"reference": NOWHERE}
        if options.reference is not None and options.sequence is not None:
            if options.reference not in files:
                raise not_found("reference of these genomes", options.reference, files)
            names = archive.files.reference(files[options.reference]).sequences.names
            if options.sequence not in names:
                raise not_found("sequence of that reference", options.sequence, names)
            wanted = {
                "reference": list(files).index(options.reference),
                "sequence": names.index(options.sequence),
                "start": options.start,
                "end": options.end,
                "reverse": options.strand == "-",
            }
        if options.matched is not None:
            wanted["text"] = options.matched.upper().encode("ascii", "replace")

        def choose(keys: Keys) -> Flags:
            chosen: Flags = np.logical_and.reduce([keys[name] == value for name, value in wanted.items()])
            return chosen

        hits = LocusHits(selected.scope, query, list(files.values()), choose, deadline.check)
        return page_json("hits", hits, selected, options, deadline)

    return whole_reply(archive, options, reply)


def _links(selected: OpenSelection) -> list[tuple[str, str]]:
    """The name and file of each reference, in the order that numbers them."""
    return sorted({(link.name, link.file) for row, _ in selected.parts for link in row.references})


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
