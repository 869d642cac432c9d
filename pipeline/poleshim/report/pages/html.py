"""HTML pages that need no other file and no network.

A page is a `*.html.jinja` beside this module that extends `base.html.jinja`, fills its block
`body`, and may import `table`, `facts`, `figure` and `checks` from `parts.html.jinja`.
"""

import base64
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jinja2

from poleshim.rounding import shown

_MEDIA = {
    ".csv": "text/csv",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}


def page_text(template: str, title: str, **values: object) -> str:
    """The page that `template` makes of the values. All text in them is escaped."""
    return _environment().get_template(template).render(values, title=title)


def embedded(file: Path) -> str:
    """A file's content as a `data:` address, for a picture or a download."""
    media = _MEDIA.get(file.suffix.lower(), "application/octet-stream")
    return f"data:{media};base64,{base64.b64encode(file.read_bytes()).decode()}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(embedded=embedded, shown=shown)
    environment.globals["version"] = version("poleshim")
    return environment
