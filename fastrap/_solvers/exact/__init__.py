"""The exact solvers, which prove optimality or return a valid bound."""
