"""The global unknowns, each with its residual, tangent, bounds and solve."""
