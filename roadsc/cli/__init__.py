"""The command line: argument parsing and printing. Commands import the library when they run."""

import gc
import io
import os
import sys
import threading
from typing import Any

from roadsc.base.errors import RoadscError
from roadsc.base.progress import showing
from roadsc.cli.bars import Bars
from roadsc.cli.commands import COMMANDS, command_of
from roadsc.cli.interrupt import INTERRUPTED, stop_promptly
from roadsc.cli.shortcut import read_words

_CLOSED_PIPE = 1  # the exit code, as Typer gives it


def __getattr__(name: str) -> Any:
    """`app` is the Typer application, which an everyday command line has no time to load."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from roadsc.cli.parser import app

    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2 and one message, and Ctrl-C with 130.

    Without `arguments` it is the program: it reads `sys.argv`, and has the process to itself.
    """
    if arguments is not None:
        _run(arguments)
        return
    # Imports make a million objects and little garbage. Searching them for it as they are made
    # would take a fifth of a small solve's time.
    gc.disable()
    after_imports = threading.Timer(2.0, _collect_again)
    after_imports.daemon = True
    after_imports.start()
    try:
        _run(None)
    finally:
        _spare_the_teardown()


def _collect_again() -> None:
    gc.freeze()  # or its first search would be through all that the imports made
    gc.enable()


def _spare_the_teardown() -> None:
    """Keep the large libraries' objects from being searched and freed one by one on exit.

    A user's own modules are still cleared, which closes any files that they left open.
    """
    large = ("roadsc", "numba", "llvmlite", "numpy", "scipy", "pandas")
    modules = [m for name, m in sys.modules.copy().items() if m and name.split(".")[0] in large]
    kept: list[Any] = [vars(module).copy() for module in modules]
    kept.append(kept)  # only a search could free this circle
    gc.freeze()


def _dispatch(arguments: list[str] | None) -> None:
    name, *words = (sys.argv[1:] if arguments is None else arguments) or [""]
    expands = arguments is None and os.name == "nt"  # there Typer does the shell's work on * and ~
    if name in COMMANDS and not expands:
        command = command_of(name)
        if (given := read_words(command, words)) is not None:
            command(**given)
            sys.stdout.flush()
            sys.exit(0)
    from roadsc.cli.parser import app

    app(arguments, prog_name="roadsc")


def _run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name in any script must not crash any terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        if arguments is None:
            stop_promptly()
        with showing(Bars()):
            _dispatch(arguments)
    except RoadscError as error:
        _fail(str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # as under `| head`. Python would try to write the rest on exit
        sys.stdout = sys.stderr = io.StringIO()
        sys.exit(_CLOSED_PIPE)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _fail("Out of memory. Use a smaller city or instance.")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
