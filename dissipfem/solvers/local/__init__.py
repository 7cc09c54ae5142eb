"""The problem at each quadrature point, and its consistent tangent."""
