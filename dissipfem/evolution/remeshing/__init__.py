"""`mesh.remesh`: when a mesh is laid anew, how fine, and how the state moves to it."""
