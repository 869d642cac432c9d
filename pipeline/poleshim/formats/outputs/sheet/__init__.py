"""A workshop's drawing around a pole's outline in a DXF file: views, dimensions and tables."""
