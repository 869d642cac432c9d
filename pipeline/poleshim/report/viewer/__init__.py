"""Field maps in pyvista."""
