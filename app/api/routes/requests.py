"""The routes that only hand a request to its operation. `genodb.models.requests` defines each."""

import re
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from genodb import models
from genodb._app.api.accept import preferred
from genodb._app.api.access import archive_of
from genodb._app.api.preconditions import REVALIDATE, etag_of
from genodb._app.api.problems import documented
from genodb._app.api.routing import NOT_FOUND, topic
from genodb._app.api.streaming import list_header, stream
from genodb._app.api.work import reply_with, run
from genodb._app.archive.progress import Deadline
from genodb._app.operations.dispatch import perform
from genodb.models import base, requests
from genodb.models.wire import from_wire, model_of, spellings

Replies = dict[int | str, dict[str, Any]]

_FASTA_TYPE = "text/x-fasta"  # with no charset, since headers may be in any 8-bit encoding
_TAR_TYPE = "application/x-tar"
_MEDIA_TYPES = {
    "jsonl": "application/x-ndjson",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "bed": "text/x-bed; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "vcf": "text/x-vcf; charset=utf-8",
    "paf": "text/x-paf; charset=utf-8",
    "blast6": "text/tab-separated-values; charset=utf-8",
    "columns": "application/vnd.genodb.columns",
}
_ACCEPTED = {_MEDIA_TYPES[name].partition(";")[0]: name for name in ("jsonl", "tsv", "csv", "bed", "columns")}
_HEADERS = {
    "ETag": "The XXH3-128 of a whole upload.",
    "Genodb-Warnings": "A JSON array of texts.",
    "Genodb-Skipped": "A JSON array of the damaged genomes that `allow_partial` left out.",
}


def _streamed(description: str, media_types: list[str], *headers: str) -> Replies:
    text = {"schema": {"type": "string"}}
    content = {media_type.partition(";")[0]: text for media_type in media_types}
    described = {name: {"description": _HEADERS[name], **text} for name in headers}
    return NOT_FOUND | {200: {"description": description, "content": content, "headers": described}}


_TIMED = NOT_FOUND | {504: documented("The search passed its deadline.")}
_TABLE = _streamed(
    "The rows that the command of the same name prints.", list(_ACCEPTED), "Genodb-Skipped", "Genodb-Warnings"
)
_FASTA = _streamed(
    "The upload, or as `samtools faidx -n 60` prints.", [_FASTA_TYPE], "ETag", "Genodb-Warnings"
)
_SHEET = _streamed("A row for each genome.", [_MEDIA_TYPES[name] for name in ("tsv", "csv", "columns")])
_VARIANTS = _streamed(
    "The rows that `genodb variants` prints.",
    [_MEDIA_TYPES[name] for name in ("jsonl", "tsv", "csv", "vcf", "columns")],
    "Genodb-Warnings",
)
_WRITTEN = NOT_FOUND | {201: {"model": models.CohortDetail, "description": "The cohort is new."}}


def _add(
    router: APIRouter, kind: type[base.Request], model: Any = None, replies: Replies = NOT_FOUND, **more: Any
) -> None:
    """The route of a request, named after it. Without a `model`, it streams or has nothing to say."""
    method, path = more.pop("route", kind.route).split()
    name = more.pop("name", re.sub("(?<=.)([A-Z])", r"_\1", kind.__name__).lower())
    router.add_api_route(
        path.replace("{name}", "{name:path}"),
        _endpoint(kind, re.findall("{(.*?)}", path), method == "GET", timed=model is not None),
        methods=[method],
        name=name,
        description=kind.__doc__,
        responses=replies,
        **({"response_model": model} if model else {"response_class": Response}),
        **{"status_code": None if model or 200 in replies else 204, **more},
    )


def _add_twice(
    router: APIRouter, kind: type[base.Request], model: Any, replies: Replies, post_name: str | None = None
) -> None:
    """As a GET, and as a POST for what is too long or too private for an address."""
    _add(router, kind, model, replies, route=kind.route.replace("POST", "GET").removesuffix("/page"))
    _add(router, kind, model, replies, name=post_name or f"{router.routes[-1].name}_by_post")  # type: ignore[attr-defined]


def _endpoint(
    kind: type[base.Request], in_path: list[str], in_address: bool, timed: bool
) -> Callable[..., Any]:
    async def endpoint(request: Request, fields: Any = None, **path: str) -> Response:
        archive = archive_of(request)
        deadline = Deadline(archive.settings.search_seconds if timed else None)

        def work() -> Response:
            asked = kind(**path) if fields is None else from_wire(kind, fields, path)
            if isinstance(asked, requests.Batch) and asked.format is None:
                asked = asked.replace(format=_ACCEPTED.get(preferred(request, _ACCEPTED) or "", "jsonl"))
            reply = perform(archive, asked, deadline=deadline)
            if isinstance(reply, base.Stream):
                return stream(request, reply.chunks, _headers(asked, reply), deadline)
            response = reply_with(reply, created=isinstance(reply, models.NewToken))
            if isinstance(reply, models.NewToken):
                response.headers["Cache-Control"] = "no-store"
            shown = reply.reply if isinstance(reply, base.Written) else reply
            if request.method != "PUT" and (etag := etag_of(shown, response.body)):  # RFC 9110, 9.3.4
                response.headers.update({"ETag": etag, "Cache-Control": REVALIDATE})
            return response

        return await run(request, work, deadline)

    hints: dict[str, Any] = {"request": Request, **dict.fromkeys(in_path, str)}
    if spellings(kind):
        hints["fields"] = Annotated[model_of(kind, True), Query()] if in_address else model_of(kind)
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, annotation=hint) for name, hint in hints.items()]
    endpoint.__signature__ = Signature(parameters, return_annotation=Response)  # type: ignore[attr-defined]
    endpoint.__annotations__ = hints | {"return": Response}
    return endpoint


def _headers(asked: base.Request, reply: base.Stream) -> dict[str, str]:
    usual = _TAR_TYPE if isinstance(asked, requests.ExportGenomes) else _FASTA_TYPE
    headers = {"Content-Type": _MEDIA_TYPES.get(vars(asked).get("format", ""), usual)}
    if reply.size is not None:
        headers["Content-Length"] = str(reply.size)
    if reply.checksum is not None:
        headers["ETag"] = f'"{reply.checksum}"'
        headers["Cache-Control"] = REVALIDATE
    return (
        headers
        | list_header("Genodb-Warnings", reply.warnings)
        | list_header("Genodb-Skipped", reply.skipped)
    )


search = topic("search")
_add_twice(search, requests.FindHits, models.SearchPage, _TIMED)
_add_twice(search, requests.CountHits, models.Counts, _TIMED)
_add(search, requests.FindLocusHits, models.SearchPage, _TIMED)
_add(search, requests.SearchMany, None, _TABLE)

fasta = topic("fasta")
_add_twice(fasta, requests.GetGenomes, None, _FASTA)
_add_twice(fasta, requests.GetGenome, None, _FASTA, "get_many_regions")
_add_twice(fasta, requests.ExportGenomes, None, _streamed("What `genodb export` writes.", [_TAR_TYPE]))

matches = topic("matches")
_add_twice(matches, requests.FindMatches, models.MatchPage, _TIMED)
_add_twice(matches, requests.CoverQuery, models.Coverage, _TIMED)
_add(matches, requests.MatchMany, None, _TABLE)
_add(matches, requests.CountCopies, models.Counts, _TIMED)
_add(matches, requests.AlignMany, None, _TABLE)

pcr = topic("pcr")
_add_twice(pcr, requests.FindProducts, models.ProductPage, _TIMED)
_add_twice(pcr, requests.CountProducts, models.Counts, _TIMED)
_add_twice(pcr, requests.FindFailures, models.FailurePage, _TIMED)
_add(pcr, requests.AmplifyMany, None, _TABLE)

genomes = topic("genomes")
_add(genomes, requests.ListGenomes, models.GenomePage)
_add(genomes, requests.ShowGenome, models.GenomeDetail)
_add(genomes, requests.RenameGenome, None, NOT_FOUND | {409: documented("The name is taken.")})
_add(genomes, requests.RemoveGenome)
_add(genomes, requests.RemoveGenomes)

cohorts = topic("cohorts")
_add(cohorts, requests.ListCohorts, models.CohortPage, {})
_add(cohorts, requests.ShowCohort, models.CohortDetail)
_add(cohorts, requests.SetCohort, models.CohortDetail, _WRITTEN)
_add(cohorts, requests.ChangeCohort, models.CohortDetail, _WRITTEN)
_add(cohorts, requests.DeleteCohort)

references = topic("references")
_add(references, requests.ListReferences, models.ReferencePage, {})
_add(references, requests.ShowReference, models.ReferenceDetail)
_add(
    references,
    requests.DeleteReference,
    None,
    NOT_FOUND | {409: documented("Genomes are stored against it.")},
)

alleles = topic("alleles")
_add_twice(alleles, requests.ListAlleles, models.Alleles, NOT_FOUND)

variants = topic("variants")
_add_twice(variants, requests.ListVariants, None, _VARIANTS)
_add(variants, requests.CountVariant, models.VariantCounts)

metadata = topic("metadata")
_add(metadata, requests.ExportMetadata, None, _SHEET)
_add(metadata, requests.ListColumns, models.MetadataColumns)
_add(metadata, requests.RemoveColumn)

plots = topic("plots")
_add(plots, requests.ShowBlocks, models.GenomeBlocks)
_add_twice(plots, requests.MapHits, models.HitMap, _TIMED)

upkeep = topic("upkeep")
_add(upkeep, requests.ShowStats, models.Stats, {})
_add(upkeep, requests.ShowJob, models.Job)

access = topic("access")
_add(access, requests.CreateToken, models.NewToken, {409: documented("The name is taken.")}, status_code=201)
_add(access, requests.ListTokens, models.Tokens, {})
_add(access, requests.RevokeToken)

QUICKEST = [search, fasta]
OTHERS = [matches, pcr, genomes, cohorts, references, alleles, variants, metadata, plots, upkeep, access]
