"""The dynamic program for series systems, run as a beam search with Lagrangian bounds."""
