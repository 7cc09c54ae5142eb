"""The result folder: history, summary, fields and checkpoints, written and read."""
