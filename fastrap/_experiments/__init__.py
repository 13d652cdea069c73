"""Computational experiments: sweeps of many runs, and parameter tuning."""
