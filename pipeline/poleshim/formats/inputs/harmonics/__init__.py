"""Files of measured or allowed harmonics, in the frames that people quote them in."""

from poleshim.formats.inputs.harmonics.reader import read_harmonics

__all__ = ["read_harmonics"]
