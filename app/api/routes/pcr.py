"""/v1/pcr"""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.routing import Paging, Selecting, selection_in, topic
from genodb._app.api.searching import TABLE, TIMED, streamed, timed
from genodb._app.archive.selection import Selection
from genodb._app.formats.tables.primers import NamedPair
from genodb._app.operations.searching.pcr import (
    Conditions,
    PcrOptions,
    pairs_in,
    pcr_counts,
    pcr_failures,
    pcr_page,
    pcr_table,
)
from genodb.models import BatchPcr, Counts, FailurePage, PcrConditions, ProductPage

router = topic("pcr")


class Priming(Selecting, PcrConditions):
    forward: str = Field(description="5' to 3', as bases or IUPAC codes.", examples=["GACCCCAAAATCAGCGAAAT"])
    reverse: str = Field(description="5' to 3' too, as it is ordered.", examples=["TCTGGTTACTGCCAGTTGAATCTG"])
    allow_partial: bool = Field(False, description="Leave damaged genomes out, in place of failing.")

    def arguments(self, amplicon: bool = False) -> tuple[tuple[str, str], PcrOptions]:
        return (self.forward, self.reverse), _options(self, self.selection(), amplicon)


class CountedPriming(Priming):
    group_by: str | None = Field(None, description="A column of metadata, for `groups`.")


class PagedPriming(Paging, Priming):
    pass


class Amplifying(PagedPriming):
    amplicon: bool = Field(False, description="Give each product's bases.")


@router.get("/pcr", response_model=ProductPage, responses=TIMED)
async def find_products(request: Request, asked: Annotated[Amplifying, Query()]) -> Response:
    """One page of a primer pair's products."""
    page = partial(pcr_page, limit=asked.limit, cursor=asked.cursor)
    return await timed(request, page, *asked.arguments(asked.amplicon))


@router.get("/pcr/counts", response_model=Counts, responses=TIMED)
async def count_products(request: Request, asked: Annotated[CountedPriming, Query()]) -> Response:
    """A pair's products in each genome, and how many of each cohort have any."""
    return await timed(request, partial(pcr_counts, group_by=asked.group_by), *asked.arguments())


@router.get("/pcr/failures", response_model=FailurePage, responses=TIMED)
async def find_failures(request: Request, asked: Annotated[PagedPriming, Query()]) -> Response:
    """One page of the genomes without a product, each with the cause."""
    page = partial(pcr_failures, limit=asked.limit, cursor=asked.cursor)
    return await timed(request, page, *asked.arguments())


@router.post("/pcr/page", response_model=ProductPage, responses=TIMED)
async def find_products_by_post(request: Request, asked: Amplifying) -> Response:
    """As GET /v1/pcr, for primers that are too private for an address."""
    return await find_products(request, asked)


@router.post("/pcr/counts", response_model=Counts, responses=TIMED)
async def count_products_by_post(request: Request, asked: CountedPriming) -> Response:
    """As GET, for primers that are too private for an address."""
    return await count_products(request, asked)


@router.post("/pcr/failures", response_model=FailurePage, responses=TIMED)
async def find_failures_by_post(request: Request, asked: PagedPriming) -> Response:
    """As GET, for primers that are too private for an address."""
    return await find_failures(request, asked)


@router.post("/pcr", response_class=Response, responses=TABLE)
async def amplify_many(request: Request, batch: BatchPcr) -> Response:
    """The products, counts or failures of many pairs, streamed. It runs for as long as the client reads."""

    def pairs() -> Iterator[NamedPair]:
        yield from ((pair.name, pair.forward, pair.reverse) for pair in batch.pairs)
        yield from () if batch.table is None else pairs_in(batch.table)

    options = _options(batch, selection_in(batch), batch.amplicon)
    table = partial(pcr_table, report=batch.report, group_by=batch.group_by)
    return await streamed(request, batch.format, table, pairs(), options)


def _options(asked: Priming | BatchPcr, selection: Selection, amplicon: bool) -> PcrOptions:
    conditions = Conditions(**{name: getattr(asked, name) for name in PcrConditions.model_fields})
    return PcrOptions(conditions, selection, amplicon, asked.allow_partial)
