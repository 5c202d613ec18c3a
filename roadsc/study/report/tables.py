"""A table of text as Markdown or LaTeX, in which users' names stay text."""

import re

import pandas as pd

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row it would be taken for an argument of the line break
    "*": "{*}",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{EN DASH}": "--",
} | {sign: "\\" + sign for sign in "&%$#_{}"}


def markdown(table: pd.DataFrame, labels: int) -> str:
    """The first `labels` columns are set left, and the figures after them right."""
    header, *rows = (
        "| " + " | ".join(re.sub(r"([\\`*_<>\[\]|&$~])", r"\\\1", cell) for cell in row) + " |"
        for row in _cells(table)
    )
    rule = "|" + "---|" * labels + "--:|" * (table.shape[1] - labels)
    return "\n".join([header, rule, *rows]) + "\n"


def latex(table: pd.DataFrame, labels: int) -> str:
    """Likewise, as a `tabular` for the package booktabs."""
    escapes = str.maketrans(_LATEX)
    header, *rows = (
        " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in _cells(table)
    )
    opening = r"\begin{tabular}{" + "l" * labels + "r" * (table.shape[1] - labels) + "}"
    lines = [opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    rows = [table.columns, *table.to_numpy(object)]
    return [[" ".join(str(cell).split()) for cell in row] for row in rows]
