"""Quadrupoles, sextupoles and beyond: assembly errors, tolerances and pole shims."""
