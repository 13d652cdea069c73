"""The public classes and functions, which wire the stages together."""
