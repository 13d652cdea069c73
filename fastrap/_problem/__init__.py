"""Input, checked once and frozen into a `Spec`."""
