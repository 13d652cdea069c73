"""The solvers of problems in which the reliability r of some parts is a decision.

Row 0 of a design is F = -log R, and rows 1 to v are the uses that depend on r. A *segment* is an
option with an interval of r, in which its formulas are smooth.
"""
