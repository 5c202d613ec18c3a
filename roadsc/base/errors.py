"""The errors that roadsc raises on purpose. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class RoadscError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(RoadscError, ValueError):
    """A file, table or argument is wrong. The message says where, and how to mend it."""


class StoreError(RoadscError):
    """A stored file is damaged, or comes from a newer release."""


class LimitError(RoadscError):
    """The request is past a stated limit of size."""


class DownloadError(RoadscError):
    """A service could not be reached, or gave no complete answer."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the closest."""
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")
