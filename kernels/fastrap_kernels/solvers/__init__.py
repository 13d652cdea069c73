"""Kernels of the exact and the evolutionary solvers."""
