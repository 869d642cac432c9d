"""B(H) files: tables, workbooks, JSON arrays, and FEMM's library and models."""

from poleshim.formats.curves.sources import load_steel, read_curve

__all__ = ["load_steel", "read_curve"]
