"""Names for the array types that every layer uses."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Bools = NDArray[np.bool_]

type Draws = Mapping[str, Floats]
"""A model's variables by name. The first axis of each runs over draws, chains end to end."""

type Tensor = Any
"""A PyTensor variable, or a NumPy array in a formula that serves both."""
