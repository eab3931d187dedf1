"""Finds the products of primer pairs, and says why a pair fails where it does."""

import io
from collections.abc import Iterator
from itertools import islice

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.formats.tables.writing import Rows, json_array
from genodb._app.operations.paging import read_cursor, write_cursor
from genodb._app.operations.searching import replies
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.search.primers.failures import FAILURE_NAMES, Failures
from genodb._app.search.primers.products import DETAIL_NAMES, Conditions, Pair, Products
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.base import Stream
from genodb.models.requests import (
    MOST_PAIRS,
    AmplifyMany,
    CountProducts,
    FindFailures,
    FindProducts,
    OnePair,
    PrimerOptions,
)


def pcr_page(archive: Archive, options: FindProducts, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.ProductPage`."""
    pair = _pair(options)

    def reply(selected: OpenSelection) -> bytes:
        products = Products(selected.scope, pair, deadline.check, amplicon=options.amplicon)
        return replies.page_json("products", products, selected, options, deadline)

    return replies.whole_reply(archive, options, reply)


def pcr_counts(archive: Archive, options: CountProducts, deadline: Deadline = NO_DEADLINE) -> bytes:
    pair = _pair(options)
    return replies.counts_json(
        archive,
        options,
        options.group_by,
        lambda selected: Products(selected.scope, pair, deadline.check).counts(),
    )


def pcr_failures(archive: Archive, options: FindFailures, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.FailurePage`."""
    pair, limit = _pair(options), options.limit
    after = read_cursor(archive.cursor_key, "failures", options.cursor)[0] if options.cursor else -1

    def reply(selected: OpenSelection) -> bytes:
        failures = Failures(Products(selected.scope, pair, deadline.check))
        rows = b",".join(
            json_array({"genome": selected.name_column(ids), **columns})[1:-1]
            for ids, columns in failures.rows(after, limit)
        )
        left = failures.ids[failures.ids > after]
        following = (
            write_cursor(archive.cursor_key, "failures", int(left[limit - 1])) if limit < len(left) else None
        )
        return replies.object_json(
            {
                "total": len(failures.ids),
                "failures": b"[%b]" % rows,
                "next": following,
                "skipped": selected.skipped,
            }
        )

    return replies.whole_reply(archive, options, reply)


def pcr_table(archive: Archive, options: AmplifyMany, deadline: Deadline = NO_DEADLINE) -> Stream:
    if options.group_by is not None and options.report == "failures":
        raise InvalidInputError(
            "failures cannot be grouped; a group's carriers are its genomes with a product"
        )
    listed, warnings = list(islice(options.pairs, MOST_PAIRS + 1)), []
    if options.table is not None:
        from genodb._app.operations.searching.query_files import list_primers

        found = list_primers(archive, io.BytesIO(options.table.encode()))
        listed, warnings = [*listed, *found], found.warnings
    if len(listed) > MOST_PAIRS:
        raise TooLargeError(f"there are over {MOST_PAIRS:,} primer pairs; search them in parts")
    conditions = _conditions(options)
    pairs = [Pair(*pair, conditions) for pair in listed]
    names = Strings.of(pair.name for pair in pairs)

    def each(selected: OpenSelection) -> Iterator[Products]:
        return (Products(selected.scope, pair, deadline.check, amplicon=options.amplicon) for pair in pairs)

    def failures(selected: OpenSelection) -> Iterator[Rows]:
        for products in each(selected):
            for ids, columns in Failures(products).rows():
                yield Rows(
                    len(ids), {"pair": products.pair.name, "genome": selected.name_column(ids), **columns}
                )

    if options.report == "failures":
        table = replies.Table(("pair", "genome", *FAILURE_NAMES), failures)
    elif options.report == "counts" or options.group_by is not None:
        table = replies.count_table(
            archive,
            ("pair", "products"),
            names,
            options.group_by,
            lambda one: map(Products.counts, each(one)),
        )
    else:
        details = DETAIL_NAMES + ("amplicon",) * options.amplicon
        table = replies.hit_table(
            "pair", names, details, lambda one: replies.in_turn(map(Products.hits, each(one)))
        )
    return replies.stream_table(archive, options, names, table)._replace(warnings=warnings)


def _pair(options: OnePair) -> Pair:
    return Pair(None, options.forward, options.reverse, _conditions(options))


def _conditions(options: PrimerOptions) -> Conditions:
    return Conditions(**vars(options.as_a(PrimerOptions)))
