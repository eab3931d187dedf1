"""Carries the class of an error across HTTP, as the `type` of a problem (RFC 9457)."""

import re

from genodb import errors
from genodb.errors import GenodbError, UnreachableError

_CLASSES = [
    value
    for value in vars(errors).values()
    if isinstance(value, type) and issubclass(value, GenodbError)
    if value is not UnreachableError  # which no reply can carry
]
# NotFoundError is urn:genodb:problem:not-found.
_TYPES = {
    kind: "urn:genodb:problem:" + "-".join(re.findall("[A-Z][a-z]+", kind.__name__)[:-1]).lower()
    for kind in _CLASSES
    if kind is not GenodbError
}


def problem_type(error: GenodbError) -> str:
    return next((_TYPES[kind] for kind in type(error).__mro__ if kind in _TYPES), "about:blank")


def error_of(status: int, detail: str, type_uri: str = "about:blank") -> GenodbError:
    """The class that the type names, else the one class that has this status."""
    named = [kind for kind, uri in _TYPES.items() if uri == type_uri]
    alike = [kind for kind in _CLASSES if kind.status == status]
    error = (named or alike or [GenodbError])[0](detail)
    error.status = status
    return error
