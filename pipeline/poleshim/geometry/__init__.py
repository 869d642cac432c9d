"""A magnet's cross-section: outlines, regions, the domain and its boundary conditions."""

from poleshim.geometry.case import Case
from poleshim.geometry.ends import Chamfer, Ends
from poleshim.geometry.outline import Arc, Curve, Outline
from poleshim.geometry.regions import Condition, Domain, Region

__all__ = ["Arc", "Case", "Chamfer", "Condition", "Curve", "Domain", "Ends", "Outline", "Region"]
