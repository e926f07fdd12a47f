"""Names for the arrays and shapes that are passed everywhere."""

from typing import Any

from numpy.typing import NDArray

#: An array of float64.
Array = NDArray[Any]
#: Voxels along x, y and z.
Shape = tuple[int, int, int]
