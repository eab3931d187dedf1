"""What a request is made of, and the replies that are not JSON. None of it needs pydantic."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from types import UnionType
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Protocol,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
)

from genodb.errors import InvalidInputError, TooLargeError

# Called with the stage, the work done in it, and its total where known. It may raise to stop the work.
Progress = Callable[[str, int, int | None], None]

# Regions have a lower limit of their own, which counts a BED file's rows too.
LONGEST_LISTS = dict.fromkeys(("genomes", "add", "remove", "regions"), 10_000_000)
LONGEST_OTHER_LIST = 10_000

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound="Request")


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Listed:
    """The type of a field that takes one name or several, and gives a tuple."""

    if TYPE_CHECKING:

        def __get__(self, request: object, owner: type) -> tuple[str, ...]: ...
        def __set__(self, request: object, names: str | Iterable[str]) -> None: ...


class ListedOrNone:
    """As `Listed`, but no names are None. On the wire, one name need not be in a list."""

    if TYPE_CHECKING:

        def __get__(self, request: object, owner: type) -> tuple[str, ...] | None: ...
        def __set__(self, request: object, names: str | Iterable[str] | None) -> None: ...


class Option(NamedTuple):
    default: Any  # `...` where it must be given
    rules: dict[str, Any]  # for pydantic's `Field`
    kind: Any = None


def option(default: Any, description: str, **rules: Any) -> Any:
    return Option(default, {"description": description, **rules})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Request:
    """Like a frozen dataclass, but it checks its fields, and a class takes no time to define.

    `route` is where the client sends it. Fields in its braces travel in the path.
    """

    route: ClassVar[str] = ""
    plural: ClassVar[bool] = False  # Most routes spell `cohorts` as `cohort`, which an address repeats.
    options: ClassVar[dict[str, Option]] = {}

    def __init_subclass__(cls, route: str = "") -> None:
        cls.route = route
        cls.options = {name: one for base in cls.__bases__ for name, one in vars(base)["options"].items()}
        for name, kind in cls.__annotations__.items():
            given = vars(cls).get(name, ...)
            one = given if isinstance(given, Option) else Option(given, {})
            cls.options[name] = one._replace(kind=kind)
            setattr(cls, name, one.default)

    def __init__(self, **given: Any) -> None:
        values = vars(self)
        for name, (default, rules, kind) in self.options.items():
            value = given.pop(name, default)
            if value is ...:
                raise InvalidInputError(f"the field {name!r} is missing")
            values[name] = value if value is default else _checked(name, value, kind, rules)
        if given:
            raise InvalidInputError(f"the field {next(iter(given))!r} is unknown")

    def replace(self, **changes: Any) -> Self:
        return self.as_a(type(self), **changes)

    def as_a(self, kind: type[Kind], **changes: Any) -> Kind:
        """Another request, with the fields that the two have in common."""
        return kind(**{name: value for name, value in vars(self).items() if name in kind.options} | changes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a request cannot be changed")


def _checked(name: str, value: Any, kind: Any, rules: dict[str, Any]) -> Any:
    """What is not plainly right goes to pydantic, which converts or refuses it as it does for a route."""
    if kind is ListedOrNone:
        return _checked(name, value, Listed, rules) or None
    if kind is Listed:
        kind = tuple[str, ...]
        value = (value,) if isinstance(value, str) else value
        value = _listed(name, value) if isinstance(value, Iterable) else value
    try:
        if _test_of(kind)(value) and (
            type(value) is not int or rules.get("ge", value) <= value <= rules.get("le", value)
        ):
            return value
    except UnicodeEncodeError:
        raise InvalidInputError(f"the text given for {name} is not valid UTF-8") from None
    from genodb.models.wire import converted

    return converted(name, value, kind, rules)


def _listed(name: str, items: Iterable[Any]) -> tuple[Any, ...]:
    most = LONGEST_LISTS.get(name, LONGEST_OTHER_LIST)
    if len(taken := tuple(islice(items, most + 1))) > most:
        raise TooLargeError(f"the list {name!r} has over {most:,} items; split it between several requests")
    return taken


@cache
def _test_of(kind: Any) -> Callable[[Any], bool]:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return lambda value: value in parts
    if origin is UnionType or type(None) in parts:
        return lambda value: value is None or _test_of(parts[0])(value)
    if origin is tuple:
        return lambda value: type(value) is tuple and all(map(_test_of(parts[0]), value))
    if kind is str:
        return lambda value: type(value) is str and (value.isascii() or bool(value.encode()))
    return lambda value: origin is Iterable or type(value) is kind


def per_class(function: Function) -> Function:
    """As `functools.cache`, whose types take a request's class for unhashable."""
    return cast(Function, cache(function))


class Stream(NamedTuple):
    """A reply of any length. `size` and `checksum` are given where they are known beforehand."""

    chunks: Iterator[bytes]
    size: int | None = None
    checksum: str | None = None
    warnings: Sequence[str] = ()
    skipped: Sequence[str] = ()  # damaged genomes that `allow_partial` left out
    close: Callable[[], None] = lambda: None


class NamedFile(NamedTuple):
    """One of many, whose chunks must be read before the next file is asked for."""

    name: str
    size: int | None
    chunks: Iterator[bytes]


class Written(NamedTuple):
    """A reply about something that may be new."""

    reply: object
    created: bool
