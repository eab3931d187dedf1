"""The bodies of requests and replies. Positions are 0-based and end-exclusive, on the forward strand.

Each is imported on first use, since pydantic takes longer to load than most commands take to run.
"""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from genodb.models.requests import TokenScope as TokenScope

if TYPE_CHECKING:
    from genodb.models._collection import *  # noqa: F403
    from genodb.models._reports import *  # noqa: F403
    from genodb.models._search import *  # noqa: F403
    from genodb.models.wire import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return __dir__()
        for found, model in _models() if name[:1].isupper() else ():
            if found == name:
                return globals().setdefault(name, model)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return ["TokenScope", *dict(_models())]


def _models() -> Iterator[tuple[str, type]]:
    for part in "_reports", "_collection", "_search", "wire":
        module = import_module(f"{__name__}.{part}")
        for name, value in vars(module).items():
            if name[0].isupper() and isinstance(value, type) and value.__module__ == module.__name__:
                yield name, value
