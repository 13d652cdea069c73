"""Reads CSV, Excel, TOML and JSON, checks single values, and writes files atomically."""
