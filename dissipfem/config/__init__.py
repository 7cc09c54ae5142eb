"""The config file: its schema, its reading, and load formulas. Knows no DOLFINx."""
