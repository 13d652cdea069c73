"""The exact method for networks."""
