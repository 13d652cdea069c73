"""Reads the parts table, and keeps each cell's file, row and column for error messages."""
