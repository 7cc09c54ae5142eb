"""Meshes of triangles or tetrahedra that are laid anew on the deformed body."""
