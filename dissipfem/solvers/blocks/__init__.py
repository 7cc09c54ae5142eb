"""The global unknowns u and v, each with its residual, tangent and bounds."""
