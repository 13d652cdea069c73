"""What each feature gives to the reader, the results and the report. See `_hooks`."""
