"""The type of a NumPy array, for the annotations of every package."""

from typing import Any

from numpy.typing import NDArray

# A type cannot hold the axes, so each docstring gives them.
Array = NDArray[Any]
