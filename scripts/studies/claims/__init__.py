"""The papers' claims, each as a comparison within one experiment of its study file.

A module per problem holds its `CLAIMS`.
"""

from typing import Any, NamedTuple

MORE, LESS, LEVEL = 1, -1, 0


class Claim(NamedTuple):
    """That `measure` is more, less or level where `column` is `this`, against where it is `that`.

    `max` and `min` stand for the ends of a parameter's values, which differ between the sizes.
    """

    text: str
    experiment: str
    column: str
    this: Any
    that: Any
    expected: int = MORE
    measure: str = "delivered"
    algorithm: str | None = None


def versus(text: str, experiment: str, this: str, that: str, *rest: Any) -> Claim:
    """A claim about two algorithms."""
    return Claim(text, experiment, "algorithm", this, that, *rest)


def trend(text: str, experiment: str, column: str, algorithm: str, *rest: Any) -> Claim:
    """A claim about one algorithm, from a parameter's least value to its greatest."""
    return Claim(text, experiment, column, max, min, *rest)._replace(algorithm=algorithm)
