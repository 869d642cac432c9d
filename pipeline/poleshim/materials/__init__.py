"""Magnetic materials: isotropic, without hysteresis."""

from poleshim.materials.bundled import STEEL_NAMES, bundled_steel
from poleshim.materials.laws import IDEAL_IRON, LinearIron, Material, Steel

__all__ = ["IDEAL_IRON", "STEEL_NAMES", "LinearIron", "Material", "Steel", "bundled_steel"]
