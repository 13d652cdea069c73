"""Standard sets of problems: the named suites, and seeded random instances."""
