"""The u, p and v subproblems, and the two schemes that solve one step."""
