"""The dynamic program."""
