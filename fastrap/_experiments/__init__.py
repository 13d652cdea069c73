"""Experiments: sweeps of many runs, and tuning."""
