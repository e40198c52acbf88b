"""Names for the kinds of array that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Samples = NDArray[np.complex64]
Words = NDArray[np.uint32]  # codeword indices
Bytes = NDArray[np.uint8]
