"""Makes a click command of a function, from the annotations of its parameters.

Typer does the same, but loads pydantic to do so, which takes longer than most commands take to run.
"""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click


class Option:
    """By default it is named after its parameter. `min` and `max` bound a number, and the rest is click's."""

    kind: type[click.Parameter] = click.Option

    def __init__(self, name: str | None = None, **settings: Any) -> None:
        self._name, self._settings = name, settings

    def parameter(self, name: str, annotation: Any, default: Any) -> click.Parameter:
        settings, is_argument = dict(self._settings), self.kind is click.Argument
        if type(None) in get_args(annotation):
            annotation = get_args(annotation)[0]
        many, required = get_origin(annotation) is Sequence, default is inspect.Parameter.empty
        if annotation is bool:
            settings["is_flag"] = True
        elif annotation is int:
            settings.setdefault("type", click.IntRange(settings.pop("min", None), settings.pop("max", None)))
        elif annotation is Path:
            settings["type"] = click.Path(path_type=Path)
        elif get_origin(annotation) is Literal:
            settings["type"] = click.Choice(get_args(annotation))
        if not (required or many):
            settings["default"] = default
        if is_argument:
            shown = settings.pop("metavar")
            metavar = (shown if required else f"[{shown}]") + "..." * many
            return click.Argument([name], required, metavar=metavar, nargs=-1 if many else 1, **settings)
        names = [name, self._name or "--" + name.replace("_", "-")]
        return click.Option(names, required=required, multiple=many, show_default=True, **settings)


class Argument(Option):
    kind = click.Argument


def parameters_of(function: Callable[..., object]) -> list[click.Parameter]:
    """Of those that are `Annotated` with an `Option` or an `Argument`."""
    return [
        one.annotation.__metadata__[0].parameter(name, one.annotation.__origin__, one.default)
        for name, one in inspect.signature(function).parameters.items()
        if hasattr(one.annotation, "__metadata__")
    ]
