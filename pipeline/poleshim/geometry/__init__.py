"""A magnet's cross-section: outlines, regions, the domain and its boundary conditions."""

from poleshim.geometry.case import Case, Condition, Domain, Region
from poleshim.geometry.outline import Arc, Curve, Outline

__all__ = ["Arc", "Case", "Condition", "Curve", "Domain", "Outline", "Region"]
