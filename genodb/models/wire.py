"""Requests as they travel: pydantic models, made from those of `genodb.models.requests`."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, create_model, model_validator

from genodb.errors import InvalidInputError
from genodb.models import requests
from genodb.models.base import Kind, Listed, ListedOrNone, Request, per_class


class _Body(BaseModel):
    """Refuses unknown fields, since a misspelt filter would widen a search without a word."""

    model_config = ConfigDict(extra="forbid")


class _Members(_Body):
    @model_validator(mode="after")
    def _refuse_silence(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give genomes, cohorts, where or with_variant")
        return self


class Query(_Body):
    name: str | None = Field(None, description="What hits are labelled with; by default the sequence.")
    sequence: str


class PrimerPair(_Body):
    name: str | None = None
    forward: str
    reverse: str


_ROWS: dict[str, Any] = {"queries": Query, "pairs": PrimerPair}  # which a request holds as plain tuples


@per_class
def spellings(kind: type[Request]) -> dict[str, str]:
    """What each field is called in a body or a query string."""
    return {
        name: name.removesuffix("s") if one.kind is Listed and not kind.plural else name.removesuffix("_")
        for name, one in kind.options.items()
        if f"{{{name}}}" not in kind.route
    }


@per_class
def model_of(kind: type[Request], in_address: bool = False) -> Any:
    fields: dict[str, Any] = {}
    for name, spelling in spellings(kind).items():
        default, rules, annotation = kind.options[name]
        if name in _ROWS or annotation is Listed:
            annotation = list[_ROWS.get(name, str)]  # type: ignore[misc]
            default, rules = default if default is ... else [], rules | {"fail_fast": True}
        elif annotation is ListedOrNone:
            annotation = list[str] | str | None
        if not (in_address and name == "bed"):
            fields[spelling] = annotation, Field(default, **rules)
    base = _Members if issubclass(kind, requests.Members) else _Body
    return create_model(kind.__name__, __base__=base, **fields)


def from_wire(kind: type[Kind], body: BaseModel, path: dict[str, str]) -> Kind:
    given = {name: vars(body)[key] for name, key in spellings(kind).items() if key in body.model_fields_set}
    for name in given.keys() & _ROWS:
        given[name] = [tuple(vars(row).values()) for row in given[name]]
    return kind(**path, **given)


def to_wire(request: Request) -> dict[str, Any]:
    """Leaves defaults out, so that an older server can answer what needs nothing new."""
    fields = {}
    for name, spelling in spellings(type(request)).items():
        value = getattr(request, name)
        if name in _ROWS:
            keys = list(_ROWS[name].model_fields)
            fields[name] = [dict(zip(keys, row, strict=True)) for row in value]
        elif request.options[name].kind is ListedOrNone and len(value or ()) == 1:
            fields[spelling] = value[0]
        elif isinstance(value, tuple) or value != request.options[name].default:
            fields[spelling] = value
    return fields


def converted(name: str, value: object, kind: Any, rules: dict[str, Any]) -> Any:
    try:
        return TypeAdapter(Annotated[kind, Field(**rules)]).validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]["msg"].removeprefix("Input ")
        raise InvalidInputError(f"the field {name!r} {fault}") from None


class BatchSearch(model_of(requests.SearchMany)): ...  # type: ignore[misc]


class BatchMatches(model_of(requests.MatchMany)): ...  # type: ignore[misc]


class PcrConditions(model_of(requests.PrimerOptions)): ...  # type: ignore[misc]


class BatchPcr(model_of(requests.AmplifyMany), PcrConditions): ...  # type: ignore[misc]


class CohortMembers(model_of(requests.Members)): ...  # type: ignore[misc]


class TokenRequest(model_of(requests.CreateToken)): ...  # type: ignore[misc]
