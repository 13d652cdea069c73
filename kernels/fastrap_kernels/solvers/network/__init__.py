"""The exact method for networks: branch and bound on linear bounds of log Q."""
