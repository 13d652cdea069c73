"""Dominance among points whose coordinates are all minimised.

One point *covers* another if it is no worse in every coordinate: it dominates or equals it.
"""
