"""The short cut reads a command line as Typer does, or leaves it to Typer."""

import functools
import inspect
import random
from contextlib import suppress

import pytest
import typer
from typer.main import get_command

from roadsc.cli.commands import COMMANDS, command_of
from roadsc.cli.parser import add_command
from roadsc.cli.shortcut import read_words

ODD = ["", "-", "--", "-h", "--help", "-3", "1e3", "2.5", "1_0", " 7", "x=y", "--own", "--own=1"]


def as_typer_reads(command):
    """Its parameters, and a function from words to the arguments that Typer passes on."""
    calls, settings = [], {"help_option_names": ["-h", "--help"]}
    spy = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings=settings)
    spy.callback()(lambda: None)
    add_command(spy, functools.wraps(command)(lambda **given: calls.append(given)))
    parser = get_command(spy)

    def read(words):
        with suppress(SystemExit):
            parser.main([command.__name__, *words], "roadsc")
        return calls.pop() if calls else None

    return parser.commands[command.__name__].params, read


def comparable(command, given):
    defaults = {name: p.default for name, p in inspect.signature(command).parameters.items()}
    return {name: repr(getattr(v, "args", v)) for name, v in (defaults | given).items()}


@pytest.mark.parametrize("name", COMMANDS)
def test_it_agrees_with_typer(name):
    command, rng, taken = command_of(name), random.Random(0), 0
    parameters, read = as_typer_reads(command)
    flags = [p for p in parameters if p.param_type_name == "option"]

    def option(parameter):
        flag = rng.choice([*parameter.opts, *parameter.secondary_opts])
        value = rng.choice(ODD) if rng.random() < 0.15 else str(rng.randrange(9))
        bare = [flag] if parameter.is_flag else [flag, value]
        return bare if rng.random() < 0.8 else [f"{flag}={value}"]

    for _ in range(50):
        parts = [option(p) if p in flags else [p.name] for p in parameters if p.required]
        parts += [option(p) for p in rng.choices(flags, k=rng.randrange(4) if flags else 0)]
        parts += [[word] for word in rng.choices(ODD, k=rng.choice([0, 0, 1, 2]))]
        rng.shuffle(parts)
        words = [word for part in parts[rng.random() < 0.1 :] for word in part]
        if (ours := read_words(command, words)) is not None:
            theirs, taken = read(list(words)), taken + 1
            assert theirs is not None, words
            assert comparable(command, ours) == comparable(command, theirs), words
    assert taken > 5
