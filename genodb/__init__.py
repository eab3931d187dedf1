"""A genome archive that is also an index.

    import genodb

    with genodb.open("genodb-data") as archive:  # or a server's address
        for hit in archive.search("ACCTACAC", cohorts="FIN"):
            print(hit.genome, hit.start)

Replies are the classes of `genodb.models`, and errors those of `genodb.errors`.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from genodb._client import Client
    from genodb._database import Database
    from genodb._results import Download, Results

__version__ = "1.1.0"
__all__ = ["Client", "Database", "Download", "Results", "__version__"]  # `open` would hide Python's own
_HOMES = {"Client": "_client", "Database": "_database", "Download": "_results", "Results": "_results"}


def open(folder_or_url: str | os.PathLike[str], *, create: bool = False) -> "Database":
    """The archive in a folder, or behind a server. `create` starts one in a folder that has none."""
    if isinstance(folder_or_url, str) and "://" in folder_or_url:
        from genodb._client import Client

        return Client(folder_or_url)
    from genodb._folder import open_folder

    return open_folder(folder_or_url, create)


def __getattr__(name: str) -> object:
    """Import httpx and pydantic only for those who use them."""
    if name in _HOMES:
        return getattr(import_module(f"genodb.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'genodb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "open"]
