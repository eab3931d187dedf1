"""Finds the products of primer pairs, and says why a pair fails where it does."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.archive.selection import EVERYTHING, Selection
from genodb._app.formats.tables import writing
from genodb._app.formats.tables.primers import NamedPair, read_pairs
from genodb._app.formats.tables.writing import Column
from genodb._app.operations.paging import check_limit, read_cursor, write_cursor
from genodb._app.operations.searching.counts import counts_json, counts_table
from genodb._app.operations.searching.hit_tables import (
    TableFormat,
    format_table,
    hit_table,
    in_turn,
    refuse_bed,
)
from genodb._app.operations.searching.results import (
    Table,
    compact_json,
    page_json,
    stop_of,
    stream_answer,
    whole_answer,
)
from genodb._app.operations.searching.searched import Searched
from genodb._app.runtime._strings import Strings
from genodb._app.search.primers.failures import FAILURE_NAMES, Failures
from genodb._app.search.primers.products import DETAIL_NAMES, Conditions, Pair, Products
from genodb.errors import InvalidInputError

__all__ = ["Conditions", "PcrOptions", "pairs_in", "pcr_counts", "pcr_failures", "pcr_page", "pcr_table"]


@dataclass(frozen=True)
class PcrOptions:
    conditions: Conditions
    selection: Selection = EVERYTHING
    amplicon: bool = False
    allow_partial: bool = False

    def start(self, searched: Searched, pair: Pair, deadline: Deadline | None) -> Products:
        return Products(searched.scope, pair, stop_of(deadline), amplicon=self.amplicon)


def pairs_in(table: str) -> list[NamedPair]:
    """Of the text of a CSV or TSV file."""
    return read_pairs(io.BytesIO(table.encode(errors="replace")))


def pcr_page(
    archive: Archive,
    primers: tuple[str, str],
    options: PcrOptions,
    *,
    limit: int = 1000,
    cursor: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.ProductPage`."""
    check_limit(limit, smallest=0)
    pair = Pair(None, *primers, options.conditions)

    def answer(searched: Searched) -> bytes:
        return page_json(
            "products", options.start(searched, pair, deadline), searched, limit, cursor, deadline
        )

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def pcr_counts(
    archive: Archive,
    primers: tuple[str, str],
    options: PcrOptions,
    *,
    group_by: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.Counts`."""
    pair = Pair(None, *primers, options.conditions)
    return counts_json(
        archive,
        options.selection,
        options.allow_partial,
        group_by,
        lambda searched: options.start(searched, pair, deadline),
    )


def pcr_failures(
    archive: Archive,
    primers: tuple[str, str],
    options: PcrOptions,
    *,
    limit: int = 1000,
    cursor: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.FailurePage`."""
    check_limit(limit, smallest=0)
    pair = Pair(None, *primers, options.conditions)
    after = read_cursor(archive.cursor_key, "failures", cursor)[0] if cursor else -1

    def answer(searched: Searched) -> bytes:
        failures = Failures(options.start(searched, pair, deadline))
        rows = b",".join(
            writing.json_array({"genome": searched.name_column(ids), **columns})[1:-1]
            for ids, columns in failures.rows(after, limit)
        )
        left = failures.ids[failures.ids > after]
        following = (
            write_cursor(searched.cursor_key, "failures", int(left[limit - 1]))
            if 0 < limit < len(left)
            else None
        )
        rest = compact_json({"next": following, "skipped": searched.skipped})[1:]
        return b'{"total":%d,"failures":[%b],%b' % (len(failures.ids), rows, rest)

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def pcr_table(
    archive: Archive,
    pairs: Iterable[NamedPair],
    options: PcrOptions,
    *,
    table_format: TableFormat = "tsv",
    report: Literal["products", "counts", "failures"] = "products",
    group_by: str | None = None,
    deadline: Deadline | None = None,
) -> Table:
    """`group_by`, a column of metadata, gives counts for its groups."""
    if group_by is not None:
        if report == "failures":
            raise InvalidInputError(
                "failures cannot be grouped; a group's carriers are its genomes with a product"
            )
        report = "counts"
    if report != "products":
        refuse_bed(report, table_format)
    parsed = [Pair(*pair, options.conditions) for pair in pairs]
    names = Strings.of(pair.name for pair in parsed)

    def rows(searched: Searched) -> Iterator[bytes]:
        each = (options.start(searched, pair, deadline) for pair in parsed)
        if report == "counts":
            counts = (products.counts() for products in each)
            return counts_table(
                archive, counts, names, searched, table_format, group_by, ("pair", "products")
            )
        if report == "failures":
            return format_table(
                ("pair", "genome", *FAILURE_NAMES), _failure_rows(each, searched), table_format
            )
        details = DETAIL_NAMES + ("amplicon",) * options.amplicon
        return hit_table(
            in_turn(products.hits() for products in each), names, searched, table_format, details, "pair"
        )

    return stream_answer(archive, options.selection, options.allow_partial, rows)


def _failure_rows(each: Iterable[Products], searched: Searched) -> Iterator[dict[str, Column]]:
    for products in each:
        for ids, columns in Failures(products).rows():
            yield {"pair": products.pair.name, "genome": searched.name_column(ids), **columns}
