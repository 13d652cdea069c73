"""The solvers of problems that choose the reliability of parts as well as their count."""
