"""The command line: argument parsing and printing. Commands import the library when they run."""

import copy
import gc
import sys
import threading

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

    # Imports make a million objects and little garbage. Searching them for it, as they are made
    # and again on exit, would take a quarter of a small solve's time.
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
        gc.freeze()


def _collect_again() -> None:
    gc.freeze()  # or its first search would be through all that the imports made
    gc.enable()


def _only(command: list[str]) -> typer.Typer:
    """The app with only the command that is asked for, since Typer prepares all that it has."""
    asked = [c for c in app.registered_commands if c.callback and [c.callback.__name__] == command]
    narrowed = copy.copy(app)
    narrowed.registered_commands = asked or app.registered_commands
    return narrowed


def _run(arguments: list[str] | None) -> None:
    from roadsc.base.progress import showing
    from roadsc.cli.bars import Bars

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name in any script must not crash any terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing(Bars()):
            words = sys.argv[1:] if arguments is None else arguments
            _only(words[:1])(arguments, prog_name="roadsc")
    except RoadscError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _fail("Out of memory. Use a smaller city or instance.")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
