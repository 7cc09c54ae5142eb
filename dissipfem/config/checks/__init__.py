"""Keys that are valid one by one, but not together."""
