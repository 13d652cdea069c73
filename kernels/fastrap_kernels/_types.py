"""Names for the array types that kernels take."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
# Unsigned, so that Numba emits no check for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
# Rows of option numbers. A population holds them as uint16 where they fit, and otherwise as uint32.
Designs: TypeAlias = NDArray[np.unsignedinteger[Any]]
Genes: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# One int64 that another thread sets to end a kernel early.
StopFlag: TypeAlias = NDArray[np.int64]

# Numba's int() keeps an unsigned or a literal type, which would turn sums into floats or compile a
# routine twice. This conversion does not, and type checkers see a plain int.
int64 = cast(Callable[[Any], int], np.int64)
# Likewise a plain boolean, where True would be a literal.
YES = cast(bool, np.True_)
