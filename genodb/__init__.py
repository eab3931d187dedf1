"""The client of a genodb server.

    from genodb import Client

    with Client("http://127.0.0.1:8000") as client:
        for hit in client.search("ACCTACAC", cohorts="FIN"):
            print(hit.genome, hit.start)

Replies are the classes of `genodb.models`, and errors those of `genodb.errors`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from genodb._client import Client, Download, Results

__version__ = "1.0.0"
__all__ = ["Client", "Download", "Results", "__version__"]


def __getattr__(name: str) -> object:
    """Import httpx and pydantic only for those who use the client."""
    if name in __all__:
        return getattr(import_module("genodb._client"), name)
    raise AttributeError(f"module 'genodb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
