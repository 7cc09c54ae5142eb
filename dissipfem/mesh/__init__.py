"""Generators, file readers and `where`. Knows no physics."""
