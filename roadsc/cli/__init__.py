"""The command line: argument parsing and printing. Commands import the library when they run."""

import gc
import os
import sys
import threading
from typing import Any

import typer

from roadsc._version import __version__
from roadsc.base.errors import RoadscError
from roadsc.cli import (
    advising,
    cities,
    compiling,
    distances,
    plans,
    problems,
    studies,
    tables,
    trips,
)
from roadsc.cli.arguments import TAKES_OPTIONS, Version
from roadsc.cli.shortcut import read_words

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (studies.demo, cities.download, cities.build, cities.info, distances.matrix):
    app.command()(_command)
for _open_ended in (problems.generate, problems.solve):
    app.command(context_settings=TAKES_OPTIONS)(_open_ended)
app.command()(problems.replay)
app.command()(plans.export)
app.command()(tables.traces)
for _on_trips in (trips.calibrate, trips.estimate, trips.validate):
    app.command()(_on_trips)
for _study in (advising.advise, studies.compare):
    app.command(context_settings=TAKES_OPTIONS)(_study)
app.command()(studies.sweep)
app.command()(studies.reproduce)
app.command()(problems.algorithms)
app.command()(compiling.compile)

# The commands that are often done in a second, so that their start counts.
EVERYDAY = (
    cities.build,
    cities.info,
    distances.matrix,
    problems.generate,
    problems.solve,
    problems.replay,
    plans.export,
)


@app.callback(invoke_without_command=True)
def _root(version: Version = False) -> None:
    """Spatial crowdsourcing on real roads. Start with: roadsc demo

    Units are metres, seconds and metres per second; positions are lon,lat in WGS84.
    """
    if version:
        print(f"roadsc {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2 and one message, and Ctrl-C with 130.

    Without `arguments` it is the program: it reads `sys.argv`, and has the process to itself.
    """
    if arguments is not None:
        _run(arguments)
        return
    from roadsc.cli.interrupt import INTERRUPTED, stop_promptly

    # Imports make a million objects and little garbage. Searching them for it as they are made
    # would take a fifth of a small solve's time.
    gc.disable()
    after_imports = threading.Timer(2.0, _collect_again)
    after_imports.daemon = True
    after_imports.start()
    try:
        stop_promptly()
        _run(None)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        _spare_the_teardown()


def _collect_again() -> None:
    gc.freeze()  # or its first search would be through all that the imports made
    gc.enable()


def _spare_the_teardown() -> None:
    """Keep the large libraries' objects from being searched and freed one by one on exit.

    A user's own modules are still cleared, which closes any files that they left open.
    """
    large = ("roadsc", "numba", "llvmlite", "numpy", "scipy", "pandas", "typer")
    modules = [m for name, m in sys.modules.copy().items() if m and name.split(".")[0] in large]
    kept: list[Any] = [vars(module).copy() for module in modules]
    kept.append(kept)  # only a search could free this circle
    gc.freeze()


def _dispatch(arguments: list[str] | None) -> None:
    name, *words = (sys.argv[1:] if arguments is None else arguments) or [""]
    command: Any = next((command for command in EVERYDAY if command.__name__ == name), None)
    expands = arguments is None and os.name == "nt"  # there Typer does the shell's work on * and ~
    if command is None or expands or (given := read_words(command, words)) is None:
        app(arguments, prog_name="roadsc")
        return
    # With nothing to parse, Typer only turns a closed pipe or Ctrl-C into an exit code.
    bare = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    bare.command(name, add_help_option=False)(lambda: command(**given))
    bare([], prog_name="roadsc")


def _run(arguments: list[str] | None) -> None:
    from roadsc.base.progress import showing
    from roadsc.cli.bars import Bars

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name in any script must not crash any terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing(Bars()):
            _dispatch(arguments)
    except RoadscError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _fail("Out of memory. Use a smaller city or instance.")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
