"""Where a command works: on a folder, or through a server."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Concatenate

import typer

if TYPE_CHECKING:
    from genodb import Client
    from genodb._app.archive.archive import Archive
    from genodb._app.archive.settings import Settings
    from genodb._app.operations.cluster.scheduler import Cluster

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="Work on this folder: GENODB_DATA, or ./genodb-data."),
]
UrlOption = Annotated[
    str | None, typer.Option("--url", metavar="URL", help="Work through this server: GENODB_URL.")
]


@dataclass
class Target:
    """A command uses `client()` if `remote`, else `archive()`. Either is closed when the command ends."""

    data: Path | None = None
    url: str | None = None
    opened: ExitStack = field(default_factory=ExitStack)

    @property
    def remote(self) -> bool:
        """An option wins over a variable, and GENODB_URL over GENODB_DATA."""
        return self.url is not None or (self.data is None and bool(os.environ.get("GENODB_URL")))

    def client(self) -> "Client":
        # httpx would import click, rich and pygments for a command line of its own.
        sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
        from genodb import Client

        return self.opened.enter_context(Client(self.url))

    def settings(self, **overrides: Any) -> "Settings":
        from genodb._app.archive.settings import Settings

        return Settings.from_environment(data=self.data, **overrides)

    def archive(self, *, create: bool = False, **overrides: Any) -> "Archive":
        from genodb._app.archive.archive import Archive

        return self.opened.enter_context(Archive(self.settings(**overrides), create=create))

    def cluster(self, archive: "Archive", address: str) -> "Cluster":
        from genodb._app.operations.cluster.scheduler import connect

        return self.opened.enter_context(connect(archive, address))


def remember(context: typer.Context, data: DataOption = None, url: UrlOption = None) -> None:
    """Take --data and --url from before or after a command's name."""
    target = context.ensure_object(Target)
    target.data = target.data if data is None else data
    target.url = target.url if url is None else url
    if target.url == "":
        context.fail("--url is empty.")
    if target.data is not None and target.url is not None:
        context.fail("Give --data or --url, not both.")


def targeted(command: Callable[Concatenate[Target, ...], None]) -> Callable[..., None]:
    """Give a command the options --data and --url, and pass it their `Target` as its first argument."""

    def run(context: typer.Context, data: Path | None, url: str | None, **options: Any) -> None:
        remember(context, data, url)
        if options.get("scheduler") is not None and context.obj.remote:
            context.fail("--scheduler works on a folder, not through a server; give --data.")
        with context.obj.opened:
            command(context.obj, **options)

    _, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(remember).parameters.values()
    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in (*own, *shared)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__doc__ = command.__doc__
    return run
