"""Pfaffians and antisymmetric bands of random entries, beside PFAPACK where it is installed.

Errors are relative. pfapack is given the same check of its input as `slogpf`.
"""

import ctypes
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.harness import Case, Peer, largest_difference
from fgs._arrays import Array, RealArray
from fgs._checks import antisymmetrized, square_matrix
from fgs.linalg.banded.solvers import path_values, skew_band_values
from fgs.linalg.pfaffians.dense import slogpf

PFAFFIAN_SIZES = [8, 64, 200, 1000]
# A chain with complex couplings has 2 diagonals, and couplings of range r have 2r + 1.
BANDS = [(200, 2), (2000, 2), (2000, 21)]


def cases() -> Iterator[Case]:
    if find_spec("pfapack"):
        yield from (_pfaffian(n, field) for field in ("real", "complex") for n in PFAFFIAN_SIZES)
        yield from (_band(n, width) for n, width in BANDS)


def _pfaffian(n: int, field: str) -> Case:
    from pfapack.ctypes import pfaffian

    real, imaginary = np.random.default_rng(n).normal(size=(2, n, n))
    a = real if field == "real" else real + 1j * imaginary
    # A determinant of modulus 1 keeps pfapack's answer within the range of floats.
    m: Array = (a - a.T) * np.exp(-np.linalg.slogdet(a - a.T).logabsdet / n)
    peer = Peer(
        "pfapack",
        lambda: pfaffian(antisymmetrized(square_matrix(m, "m"), "m")),
        error=lambda ours, theirs: abs(ours.phase * np.exp(ours.log_abs) / theirs - 1),
        min_ratio=0.5,
    )
    return Case(f"`slogpf`, {field} {n}×{n}", partial(slogpf, m), [peer])


def _band(n: int, width: int) -> Case:
    from pfapack.ctypes import lib

    band = np.random.default_rng(n).normal(size=(width + 1, n))
    band[0] = 0
    for offset in range(1, width + 1):
        band[offset, -offset:] = 0
    # PFAPACK's C interface has this routine, but its Python package does not wrap it.
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int] * 2, *[ctypes.c_void_p] * 6)
    skbtrd = prototype(("skbtrd_d", lib))

    def by_pfapack() -> RealArray:
        work = np.array(band, order="F")
        skbtrd(n, width, work.ctypes.data, None, None, b"L", b"N", b"N")
        return path_values(np.abs(work[1, :-1]))

    peer = Peer(
        "PFAPACK's `skbtrd`",
        by_pfapack,
        error=lambda ours, theirs: largest_difference(ours, theirs) / theirs[-1],
        min_ratio=0.5,
    )
    return Case(f"band of {width} diagonals, {n}×{n}", partial(skew_band_values, band), [peer])
