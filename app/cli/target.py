"""Where a command works. Only this module tells a folder from a server."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import click

from genodb._app.cli.declaring import Option, parameters_of
from genodb._app.cli.options import selection_options
from genodb._app.cli.output import INTERRUPTED, warn

if TYPE_CHECKING:
    from genodb._app.archive.settings import Settings
    from genodb._app.cli.sending import Sender
    from genodb._folder import LocalDatabase

DataOption = Annotated[
    Path | None,
    Option("--data", metavar="DIR", help="Work on this folder: GENODB_DATA, or ./genodb-data."),
]
UrlOption = Annotated[
    str | None, Option("--url", metavar="URL", help="Work through this server: GENODB_URL.")
]


@dataclass
class Target:
    """What it opens is closed when the command ends."""

    data: Path | None = None
    url: str | None = None
    opened: ExitStack = field(default_factory=ExitStack)
    selects_carriers: bool = False

    def open(
        self, *, create: bool = False, memory: int | None = None, scheduler: str | None = None
    ) -> "LocalDatabase | Sender":
        archive = self._open(create, memory, scheduler)
        # Here, since most replies to a selection have no place for a warning.
        if self.selects_carriers and (chosen := [one.name for one in archive.references() if one.chosen]):
            from genodb._app.archive.names import chosen_positions

            warn([chosen_positions(chosen)])
        return archive

    def _open(self, create: bool, memory: int | None, scheduler: str | None) -> "LocalDatabase | Sender":
        if not self._is_remote():
            from genodb._folder import LocalDatabase

            return self.opened.enter_context(LocalDatabase(self.settings(memory), create, scheduler))
        if memory is not None:
            raise click.BadParameter("a server has its own bound; give it to `serve`", param_hint="--memory")
        if scheduler is not None:
            raise click.BadParameter(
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
            raise click.BadParameter(
                "this works on a folder, not through a server; give --data", param_hint="--url"
            )
        return self.settings()

    def _is_remote(self) -> bool:
        """An option wins over a variable, and GENODB_URL over GENODB_DATA."""
        return self.url is not None or (self.data is None and bool(os.environ.get("GENODB_URL")))


def remember(data: DataOption = None, url: UrlOption = None) -> Target:
    """Take --data and --url from before or after a command's name."""
    context = click.get_current_context()
    target = context.ensure_object(Target)
    target.data = target.data if data is None else data
    target.url = target.url if url is None else url
    if target.url == "":
        context.fail("--url is empty.")
    if target.data is not None and target.url is not None:
        context.fail("Give --data or --url, not both.")
    return target


class Group(click.Group):
    """It takes --data and --url, and lists its commands in their order."""

    def __init__(self, name: str, summary: str) -> None:
        super().__init__(name, help=summary, callback=remember, params=parameters_of(remember))

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


def command(group: click.Group, name: str) -> Callable[[Callable[..., None]], click.Command]:
    """One that takes a `target` gets --data and --url, and one that takes `**selection` those options."""

    def declare(function: Callable[..., None]) -> click.Command:
        takes, parameters = inspect.signature(function).parameters, parameters_of(function)
        for taken, shared in ("selection", selection_options), ("target", remember):
            parameters += parameters_of(shared) if taken in takes else []

        def run(data: Path | None = None, url: str | None = None, **options: Any) -> None:
            target = remember(data, url)
            target.selects_carriers = bool(options.get("with_variant"))
            try:
                with target.opened:
                    function(**options, **({"target": target} if "target" in takes else {}))
            except KeyboardInterrupt:  # which click would report as a failure
                sys.exit(INTERRUPTED)

        group.add_command(made := click.Command(name, callback=run, params=parameters, help=function.__doc__))
        return made

    return declare
