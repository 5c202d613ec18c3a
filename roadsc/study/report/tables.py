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


def latex_text(text: str) -> str:
    """Any text, as LaTeX prints it."""
    return text.translate(str.maketrans(_LATEX))


def latex(table: pd.DataFrame, labels: int, *, columns: str | None = None) -> str:
    """Likewise, as a `tabular` for the package booktabs; or with `columns` of another kind."""
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in _cells(table))
    columns = columns or "l" * labels + "r" * (table.shape[1] - labels)
    opening = rf"\begin{{tabular}}{{{columns}}}"
    lines = [opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    rows = [table.columns, *table.to_numpy(object)]
    return [[" ".join(str(cell).split()) for cell in row] for row in rows]
