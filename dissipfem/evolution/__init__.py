"""The time loop, backtracking and the energy balance."""
