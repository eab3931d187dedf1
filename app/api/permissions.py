"""What each route asks of a token. A route that is not named here is refused to every token."""

from typing import Any, NamedTuple

from fastapi import FastAPI

from genodb._app.store.catalogue.tokens import TokenRow
from genodb.errors import ForbiddenError

SCOPES = ["read", "write", "admin"]  # each includes those before it


class Need(NamedTuple):
    scope: str | None  # None: no token
    whole: bool = False  # It shows or changes what all cohorts share, so no limited token will do.


PUBLIC = Need(None)

_ROUTES = {
    PUBLIC: """
        GET /, GET /page/{name}, GET /health, GET /docs, GET /docs/{name}, GET /openapi.json""",
    Need("read"): """
        GET /v1/search, POST /v1/search, POST /v1/search/page, GET /v1/search/counts, POST /v1/search/counts,
        GET /v1/matches, POST /v1/matches, POST /v1/matches/page,
        GET /v1/matches/coverage, POST /v1/matches/coverage, POST /v1/align, POST /v1/align/counts,
        GET /v1/pcr, POST /v1/pcr, POST /v1/pcr/page, GET /v1/pcr/counts, POST /v1/pcr/counts,
        GET /v1/pcr/failures, POST /v1/pcr/failures, POST /v1/queries, POST /v1/primers,
        GET /v1/search/map, POST /v1/search/map, GET /v1/blocks/{name},
        GET /v1/fasta, POST /v1/fasta, GET /v1/fasta/{name}, POST /v1/fasta/{name},
        GET /v1/files/{name}.fa, GET /v1/files/{name}.fa.fai,
        GET /v1/reference-files/{name}.fa, GET /v1/reference-files/{name}.fa.fai,
        GET /sequence/service-info, GET /sequence/{id}, GET /sequence/{id}/metadata,
        GET /v1/genomes, GET /v1/genomes/{name}, GET /v1/cohorts, GET /v1/cohorts/{name},
        GET /v1/references, GET /v1/references/{name}, GET /v1/alleles, POST /v1/alleles,
        GET /v1/variants, POST /v1/variants, POST /v1/variants/counts, POST /v1/search/locus,
        GET /v1/metadata, GET /v1/metadata/columns, GET /v1/stats, GET /v1/jobs/{id},
        GET /v1/export, POST /v1/export""",
    Need("read", whole=True): """
        GET /metrics""",
    Need("write"): """
        PUT /v1/genomes/{name}, POST /v1/genomes, DELETE /v1/genomes/{name}, POST /v1/remove,
        PATCH /v1/genomes/{name},
        PUT /v1/cohorts/{name}, PATCH /v1/cohorts/{name}, DELETE /v1/cohorts/{name}, POST /v1/metadata""",
    Need("write", whole=True): """
        PUT /v1/references/{name}, DELETE /v1/references/{name}, DELETE /v1/metadata/columns/{name}""",
    Need("admin", whole=True): """
        POST /v1/verify, POST /v1/compact, GET /v1/tokens, POST /v1/tokens, DELETE /v1/tokens/{name}""",
}
NEEDS = {route.strip(): need for need, routes in _ROUTES.items() for route in routes.split(",")}


def need_of(method: str, path: str) -> Need | None:
    """`path` is the route's own, as OpenAPI writes it."""
    return NEEDS.get(f"{method} {path}")


def only_reads(method: str, path: str) -> bool:
    """Also a search that is sent by POST."""
    return method == "GET" or need_of(method, path) == Need("read")


def check_permission(token: TokenRow, need: Need | None) -> None:
    if need is None:
        raise ForbiddenError("this route declares no scope, so no token may use it")
    if need.scope and SCOPES.index(token.scope) < SCOPES.index(need.scope):
        raise ForbiddenError(f"this needs a token with the scope {need.scope}, and yours has {token.scope}")
    if need.whole and token.cohorts:
        raise ForbiddenError("this concerns the whole archive; use a token that no cohort limits")


def describe_tokens(application: FastAPI) -> None:
    """Have OpenAPI give each route's scope, and /docs ask for a token."""
    describe = application.openapi

    def with_tokens() -> dict[str, Any]:
        document = describe()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                if (need := need_of(method.upper(), path)) and need.scope:
                    operation["security"] = [{"token": [need.scope]}, {}]
        return document

    application.openapi = with_tokens  # type: ignore[method-assign]
