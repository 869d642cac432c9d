"""Read CAD drawings in DXF."""
