"""Shimming jobs."""
