"""Magnets that a few dimensions describe. Each is a frozen record whose `case()` draws it."""

from importlib import import_module

from poleshim.errors import InputError, suggest
from poleshim.templates.parameters import Template

_HOMES = {
    "pole-edge": "edge.PoleEdge",
    "h-dipole": "dipoles.HDipole",
    "c-dipole": "dipoles.CDipole",
    "pot": "dipoles.PotMagnet",
    "multipole": "multipole.Multipole",
}

TEMPLATE_NAMES = tuple(_HOMES)


def template_named(name: str) -> type[Template]:
    """The template that a case file names."""
    if name not in _HOMES:
        raise InputError(f"'{name}' is not a template", mend=suggest(name, _HOMES))
    module, kind = _HOMES[name].split(".")
    return getattr(import_module(f"{__name__}.{module}"), kind)
