"""The sections and keys of a config file."""
