"""Type names used throughout."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# Called with (steps done, steps in all). Raising from it abandons the work.
Progress: TypeAlias = Callable[[int, int], None]
