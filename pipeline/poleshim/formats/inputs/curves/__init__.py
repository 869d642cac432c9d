"""B(H) files: tables, workbooks, JSON arrays, and FEMM's library and models."""

from poleshim.formats.inputs.curves.sources import load_steel, read_curve

__all__ = ["load_steel", "read_curve"]
