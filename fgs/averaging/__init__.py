"""Averages over random samples, in this process or on any executor."""

from fgs.averaging.mean import Average, average
from fgs.averaging.samples import SampleError

__all__ = ["Average", "SampleError", "average"]
