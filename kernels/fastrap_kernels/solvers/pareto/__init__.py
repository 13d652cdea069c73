"""Dominance among points whose coordinates are all minimised."""
