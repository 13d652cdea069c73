"""Kernels that compute the reliability or availability of subsystems."""
