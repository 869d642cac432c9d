"""From a measured field map to the shims that correct it."""
