"""The exact method for trees. Registers and gates are those of `systems.diagram`.

With Lagrange multipliers on the limits, the system's cost is concave in the -log R of any one
block. If that is x, the cost is a sum of terms such as -log(a + b exp(-x)). Every bound here
depends on that concavity.
"""
