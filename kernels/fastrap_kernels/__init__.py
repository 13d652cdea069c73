"""The Numba kernels of fastrap: arrays in, arrays out. Private to fastrap, and free to change.

Kernels release the GIL, allocate nothing and trust their arguments. Their callers check shapes and
supply the scratch space. Python may call a ``@kernel``, but only compiled code may call a
``@routine`` or an ``@inline`` function. An array that is read in vectors must be C-contiguous,
and a computed index must not be negative.

An *option* is one configuration of a subsystem: a count, a type and a strategy. Options are
numbered across all subsystems, and a *design* is a row with the number of one option for each
subsystem. The *cost* is whatever is minimised, often -log R, and a *use* is the amount taken of a
limited quantity, whose limit is its *cap*. The *penalised cost* is cost + multipliers . uses.
``neg_log`` in a name means -log R, and Q is 1 - R.

Docstrings give the shapes of arrays in these symbols:

    s          subsystems
    padded     s, rounded up to a multiple of `chromosomes.CHUNK`
    options    options of all subsystems together
    m          limits; in `solvers.nsga` and `solvers.pareto`, objectives
    cols       columns of a table of values, rounded up to a multiple of `chromosomes.LANES`
    n          designs in a population; in a search, the number of parents
    gates      gates of a tree or a decision diagram (see `systems.diagram`)
    registers  2 + s + gates
    cases      weighted cases, such as times or levels of demand (see `systems.cases`)

Any other word in a shape is a count that the module or the function explains, or the caller's
choice.
"""
