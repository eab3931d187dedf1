"""Where a command works. Only this module tells a folder from a server."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Concatenate

import typer

from genodb._app.cli.options import SELECTION

if TYPE_CHECKING:
    from genodb._app.archive.settings import Settings
    from genodb._app.cli.sending import Sender
    from genodb._folder import LocalDatabase

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="Work on this folder: GENODB_DATA, or ./genodb-data."),
]
UrlOption = Annotated[
    str | None, typer.Option("--url", metavar="URL", help="Work through this server: GENODB_URL.")
]


@dataclass
class Target:
    """What it opens is closed when the command ends."""

    data: Path | None = None
    url: str | None = None
    opened: ExitStack = field(default_factory=ExitStack)

    def open(
        self, *, create: bool = False, memory: int | None = None, scheduler: str | None = None
    ) -> "LocalDatabase | Sender":
        if not self._is_remote():
            from genodb._folder import LocalDatabase

            return self.opened.enter_context(LocalDatabase(self.settings(memory), create, scheduler))
        if memory is not None:
            raise typer.BadParameter("a server has its own bound; give it to `serve`", param_hint="--memory")
        if scheduler is not None:
            raise typer.BadParameter(
                "it works on a folder, not through a server; give --data", param_hint="--scheduler"
            )
        # httpx would import click, rich and pygments for a command line of its own.
        sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
        from genodb._app.cli.sending import Sender

        return self.opened.enter_context(Sender(self.url))

    def settings(self, memory: int | None = None) -> "Settings":
        from genodb._app.archive.settings import Settings
        from genodb._app.runtime.process import take_over_process

        take_over_process()
        return Settings.from_environment(data=self.data, memory=memory)

    def folder(self) -> "Settings":
        """For a command that no server offers."""
        if self._is_remote():
            raise typer.BadParameter(
                "this works on a folder, not through a server; give --data", param_hint="--url"
            )
        return self.settings()

    def _is_remote(self) -> bool:
        """An option wins over a variable, and GENODB_URL over GENODB_DATA."""
        return self.url is not None or (self.data is None and bool(os.environ.get("GENODB_URL")))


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
    """Give a command the options --data and --url, and pass it their `Target` as its first argument.

    One that takes `**selection` also gets the options that select genomes.
    """

    def run(context: typer.Context, data: Path | None, url: str | None, **options: Any) -> None:
        remember(context, data, url)
        with context.obj.opened:
            command(context.obj, **options | {name: options[name] or () for name in selecting})

    _, *own = inspect.signature(command).parameters.values()
    selecting = SELECTION if own and own[-1].kind is own[-1].VAR_KEYWORD else {}
    if selecting:
        keyword = own.pop().replace(kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        own += [keyword.replace(name=name, annotation=option) for name, option in SELECTION.items()]
    shared = inspect.signature(remember).parameters.values()
    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in (*own, *shared)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__doc__ = command.__doc__
    return run
