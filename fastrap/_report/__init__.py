"""Presents results as text, HTML, plots and exported files."""
