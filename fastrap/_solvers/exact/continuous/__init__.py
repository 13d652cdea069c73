"""The proof for a continuous axis: the reliability of parts, chosen as well as their count."""
