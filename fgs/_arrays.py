"""Array types used in annotations, and the precision of their entries."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

EPSILON = math.ulp(1.0)

Array: TypeAlias = NDArray[Any]
"""Real or complex, in double precision."""

RealArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IndexArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]

Sites: TypeAlias = ArrayLike | range
"""Distinct sites, in the order given. Negative ones count from the end."""

Seed: TypeAlias = Any
"""Whatever `numpy.random.default_rng` takes."""
