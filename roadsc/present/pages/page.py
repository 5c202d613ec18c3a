"""Fill in a page's template. Everything is escaped, and nothing is fetched when it is opened."""

import base64
import importlib.util
import re
from html import escape
from pathlib import Path
from typing import Any

import jinja2

from roadsc._version import __version__
from roadsc.base.errors import RoadscError
from roadsc.base.formatting import number, percent

_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}


def render_page(template: str, **values: Any) -> str:
    """A template of this package as HTML."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "percent": percent, "prose": prose}
    return environment.get_template(template).render(version=__version__, **values)


def prose(text: str) -> str:
    """Sentences as HTML, with what stands between backticks as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def image(content: bytes, kind: str) -> str:
    """A picture as the address of an <img>."""
    return f"data:{_MEDIA[kind]};base64,{base64.b64encode(content).decode()}"


def bokeh_scripts() -> list[str]:
    """BokehJS, from the files of the package bokeh, which is slow to import and not needed."""
    spec = importlib.util.find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise RoadscError("The report's map needs the package bokeh: pip install bokeh")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]
