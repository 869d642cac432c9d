"""The workflow's pictures of field maps."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from poleshim.errors import warn
from poleshim.quality.field_map import FieldMap
from poleshim.report.charts.style import chart
from poleshim.report.viewer.display import NoRendererError
from poleshim.report.viewer.window import view


def render(field: FieldMap, look: Mapping[str, Any], path: Path) -> None:
    """Write one view. If the machine cannot render, warn and write a notice in the picture's
    place, because that is no reason to withhold the report of the tables."""
    try:
        view(field, **look, screenshot=path).close()
    except NoRendererError as error:
        warn(str(error))
        with chart(path, size=(6.4, 1.2)) as axes:
            axes.set_axis_off()
            notice = f"No picture, because {error} To draw it, remove this file and run again."
            axes.text(0, 0.5, textwrap.fill(notice, 90), va="center")
