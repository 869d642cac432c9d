"""Checks, and the published values that they compare with."""
