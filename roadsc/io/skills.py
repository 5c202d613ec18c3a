"""Skills: what a task needs and a worker has, as sets of text."""

import re
from typing import Any

import numpy as np

from roadsc.io.ids import as_text, normal_id, unprotect


def read_skills(cell: Any) -> frozenset[str]:
    """The skills in a list, or in a text such as `Fridge; tail lift` or `[1, 4]`, in lower case."""
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return frozenset().union(*map(read_skills, cell))
    names = re.split(r"[,;|\n]", unprotect(as_text(cell)))
    names = [normal_id(name).strip("[](){}\"' ").casefold() for name in names]
    # pandas writes the 2 of a column with gaps as 2.0.
    return frozenset(re.sub(r"^(\d+)\.0$", r"\1", name) for name in names) - {"", "-", "none"}


def skills_text(cell: Any) -> str:
    """The skills in a cell as an instance's table holds them."""
    return "; ".join(sorted(read_skills(cell)))
