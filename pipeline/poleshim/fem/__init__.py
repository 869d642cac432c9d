"""Nonlinear magnetostatics by high-order finite elements, with an error on every value."""
