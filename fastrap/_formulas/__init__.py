"""Resource formulas: their syntax, their values, and their bounds over an interval."""
