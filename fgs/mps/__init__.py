"""Gaussian matrix product states. `max_modes` entangled modes are a bond dimension 2^max_modes."""

from fgs._accuracy import ConvergenceWarning
from fgs.mps.compression import compress, compress_sectors
from fgs.mps.decimation import tebd
from fgs.mps.many_body.conversion import ManyBodyMPS, tensors
from fgs.mps.many_body.tenpy_export import to_tenpy
from fgs.mps.renormalization import dmrg
from fgs.mps.search import GroundStateSearch
from fgs.mps.state import GaussianMPS

__all__ = [
    "ConvergenceWarning",
    "GaussianMPS",
    "GroundStateSearch",
    "ManyBodyMPS",
    "compress",
    "compress_sectors",
    "dmrg",
    "tebd",
    "tensors",
    "to_tenpy",
]
