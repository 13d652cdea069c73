"""The genetic algorithm (GA) and biogeography-based optimisation (BBO), which share one loop.

A design is a row of option numbers, one for each subsystem. A *move* gives one subsystem another
option, and a *probe* is the scoring of a move or of a few moves by their differences alone. A
design's *violation* is the weighted sum of its excesses over the caps. The *core* is the options of
least reduced cost, ``LagrangianData.ranked[:core]``, to which the default search keeps its moves.
"""
