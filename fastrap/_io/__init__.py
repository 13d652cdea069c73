"""Files: read into plain values that remember where they came from, and written whole."""
