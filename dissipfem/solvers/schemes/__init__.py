"""The orders in which a step solves for its unknowns, and their accelerators."""
