"""Measured field maps."""
