"""Triangle meshes of a case: made by Gmsh, then refined or morphed."""
