"""The energy, its terms and the loads, in UFL. Knows no solver and no file."""
