"""Encodings, YAML, formulas and numerals."""
