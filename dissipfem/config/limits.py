"""Sizes past which input is refused before anything is allocated."""

CONFIG_BYTES = 1_000_000
TABLE_BYTES = 50_000_000
WRITTEN_BYTES = 1_000_000_000
"""Of a config or a table in a result folder. Written out in full, each may pass its own limit."""
COLUMNS_LISTED = 100
VALUES_AFTER_ALIASES = 500_000
NESTING = 30
FORMULA_CHARACTERS = 10_000
FORMULA_DEPTH = 300
STEPS = 1_000_000
SWEEP_CASES = 100_000
