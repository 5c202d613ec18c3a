"""Every command under Typer, which gives the help and explains a mistaken command line."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

from roadsc._version import __version__
from roadsc.cli.commands import COMMANDS, command_of
from roadsc.cli.parameters import Argument, Context

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", is_eager=True)
    ] = False,
) -> None:
    """Spatial crowdsourcing on real roads. Start with: roadsc demo

    Units are metres, seconds and metres per second; positions are lon,lat in WGS84.
    """
    if version:
        print(f"roadsc {__version__}")
        raise typer.Exit


def add_command(to: typer.Typer, command: Callable[..., Any]) -> None:
    """Register a command whose parameters are described by `roadsc.cli.parameters`."""
    signature = inspect.signature(command)
    parameters = [p.replace(annotation=_hint(p.annotation)) for p in signature.parameters.values()]
    call: Any = functools.wraps(command)(lambda **given: command(**given))
    call.__signature__ = signature.replace(parameters=parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    takes_any = typer.Context in call.__annotations__.values()
    settings = {"allow_extra_args": takes_any, "ignore_unknown_options": takes_any}
    to.command(context_settings=settings)(call)


def _hint(ours: Any) -> Any:
    if ours is Context:
        return typer.Context
    kind, about = get_args(ours)
    if isinstance(about, Argument):
        return Annotated[kind, typer.Argument(**vars(about))]
    flags = [about.flag] if about.flag else []
    return Annotated[kind, typer.Option(*flags, help=about.help, metavar=about.metavar)]


for _name in COMMANDS:
    add_command(app, command_of(_name))
