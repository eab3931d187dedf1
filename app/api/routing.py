"""What all routes share: strict parameters, and their errors in OpenAPI."""

from collections.abc import Callable, Coroutine
from typing import Any, get_args, get_origin, get_type_hints
from urllib.parse import parse_qs, unquote_to_bytes

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError

from genodb._app.api.json_bodies import as_json
from genodb._app.api.permissions import only_reads
from genodb._app.api.preconditions import guard_write
from genodb._app.api.problems import documented
from genodb.errors import InvalidInputError

_Handler = Callable[[Request], Coroutine[Any, Any, Response]]

NOT_FOUND: dict[int | str, dict[str, Any]] = {404: documented("A name is unknown.")}


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> _Handler:
        handle = self._direct_handler() or super().get_route_handler()
        takes_query, takes_json = bool(self.dependant.query_params), self.body_field is not None

        async def checked(request: Request) -> Response:
            scope = request.scope
            _check_path(scope["raw_path"])
            if scope["query_string"] and not takes_query:
                raise InvalidInputError("this route takes no query string; /docs describes it")
            conditions = scope["state"].get("conditions")
            if conditions and not only_reads(request.method, self.path_format):
                await guard_write(request, conditions)
            if takes_json:
                with as_json(request) as bounded:
                    return await handle(bounded)
            return await handle(request)

        return checked

    def _direct_handler(self) -> _Handler | None:
        """For a route of `request`, `name` and one query model, at half of FastAPI's cost a request."""
        hints = get_type_hints(self.endpoint)
        if len(self.dependant.query_params) != 1 or self.dependant.dependencies:
            return None
        argument = self.dependant.query_params[0].name
        model = hints.pop(argument)
        plain = {"request": Request, "return": Response} | dict.fromkeys(self.param_convertors, str)
        if hints != plain or not (isinstance(model, type) and issubclass(model, BaseModel)):
            return None
        kinds = {name: field.annotation for name, field in model.model_fields.items()}
        lists = {name for name, kind in kinds.items() if list in map(get_origin, (kind, *get_args(kind)))}

        async def handle(request: Request) -> Response:
            query = parse_qs(request.scope["query_string"].decode("latin-1"), keep_blank_values=True)
            if repeated := [name for name in query if len(query[name]) > 1 and name not in lists]:
                raise InvalidInputError(f"give {repeated[0][:100]!r} only once")
            values = {name: given if name in lists else given[0] for name, given in query.items()}
            try:
                parameters = model.model_validate(values)
            except ValidationError as error:
                faults = [{**fault, "loc": ("query", *fault["loc"])} for fault in error.errors()]
                raise RequestValidationError(faults) from None
            response: Response = await self.endpoint(
                request=request, **request.path_params, **{argument: parameters}
            )
            return response

        return handle


def _check_path(raw_path: bytes) -> None:
    """Routing would read bytes that are not UTF-8 as another name."""
    try:
        unquote_to_bytes(raw_path).decode()
    except UnicodeDecodeError:
        raise InvalidInputError("the path is not UTF-8; percent-encode a name's UTF-8 bytes") from None


def topic(tag: str, prefix: str = "") -> APIRouter:
    """The router of one heading of /docs."""
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=_StrictRoute,
        generate_unique_id_function=lambda route: route.name,
        responses={
            401: documented("The server needs a token."),
            403: documented("The token may not do this, or the Host or Origin is foreign."),
            422: documented("A parameter, name, query, region or file cannot be used."),
            429: documented("The server is busy. Retry-After says when to ask again."),
            "default": documented(
                "412 for a failed If-Match or If-None-Match, 413 past a limit, 500 for damage, "
                "504 past a deadline, 507 for a full disk."
            ),
        },
    )
