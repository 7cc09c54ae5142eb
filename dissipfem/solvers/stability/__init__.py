"""The second variation, and its least eigenmodes."""
