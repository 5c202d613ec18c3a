"""How a command describes its parameters: as for Typer, but without loading it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Argument:
    """Marks a parameter that is given by its place, as in `Annotated[Path, Argument(help=...)]`."""

    help: str | None = None
    metavar: str | None = None
    show_default: bool = True


@dataclass(frozen=True)
class Option:
    """Marks a parameter that is given by a `flag`, which by default is made of its name."""

    flag: str | None = None
    help: str | None = None
    metavar: str | None = None


class Context:
    """A command with a parameter of this type takes unknown options, and finds them in `args`."""

    def __init__(self, args: list[str]) -> None:
        self.args = args
