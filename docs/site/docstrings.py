"""Adapt the docstrings to mkdocstrings."""

from typing import Any

import griffe


class Examples(griffe.Extension):
    """Google's style allows `Example:`, but mkdocstrings shows only `Examples:` as code."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
