"""How results show themselves in Jupyter."""

from typing import TYPE_CHECKING

import pandas as pd

from roadsc.base.formatting import number
from roadsc.present.pages.page import image, prose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 24


def cell(headline: str, *parts: "str | pd.DataFrame | Figure") -> str:
    """HTML for `_repr_html_`: paragraphs, tables and pictures. Empty ones are left out."""
    shown = [f"<p><b>{prose(headline)}</b></p>"]
    for part in parts:
        if isinstance(part, str):
            shown.append(f"<p>{prose(part)}</p>" if part else "")
        elif isinstance(part, pd.DataFrame):
            shown.append(_table(part) if len(part) else "")
        else:
            shown.append(_picture(part))
    # Without these classes, MathJax would read a user's dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'


def _table(table: pd.DataFrame) -> str:
    html = table.head(_MOST_ROWS).to_html(index=False, border=0, na_rep="", float_format=number)
    rest = len(table) - _MOST_ROWS
    return f"{html}<p>And {rest:,} more rows.</p>" if rest > 0 else html


def _picture(figure: "Figure") -> str:
    from roadsc.city.plotting import style

    source, width = image(style.render(figure, "png"), "png"), round(90 * figure.get_figwidth())
    return f'<img src="{source}" width="{width}" style="max-width: 100%" alt="A chart of this">'
