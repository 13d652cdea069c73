"""Runs a user's algorithm, which is a function or one of pymoo's, as a solver."""
