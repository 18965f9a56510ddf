"""The array type of the models. The catalogue itself loads without NumPy."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
