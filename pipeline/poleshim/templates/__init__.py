"""Magnets that a few dimensions describe. Each is a frozen record whose `case()` draws it."""

from importlib import import_module

from poleshim.templates.parameters import Template

TEMPLATES = {
    "pole-edge": "edge.PoleEdge",
    "h-dipole": "dipoles.HDipole",
    "c-dipole": "dipoles.CDipole",
    "pot": "dipoles.PotMagnet",
    "window-frame": "window_frame.WindowFrame",
    "multipole": "multipole.Multipole",
}
"""Each template's module and class, by its name in a case file. Only the one in use is loaded."""


def template_named(name: str) -> type[Template]:
    """The template that a case file names."""
    module, kind = TEMPLATES[name].split(".")
    return getattr(import_module(f"{__name__}.{module}"), kind)
