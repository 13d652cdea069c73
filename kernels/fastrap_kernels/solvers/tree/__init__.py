"""The exact method for trees. Registers are those of `diagram`, and losses are -log R.

With prices on the limits, the system's cost is concave in the loss of any one block: a sum of terms
such as -log(a + b exp(-loss)). Everything here rests on that.
"""
