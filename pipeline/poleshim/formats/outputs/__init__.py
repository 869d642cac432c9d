"""The files that other programs and the workshop read."""
