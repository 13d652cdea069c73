"""Kernels that combine subsystems into a system."""
