"""Checks of what users pass in."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from crosscheck._arrays import Array
from fgs import Hamiltonian
from fgs.forms import DenseForm, Form

MAX_MODES = 1000
ROUNDING = 1e-6  # input may miss its symmetry or its range by this much


def require_fits(n_modes: int) -> None:
    if n_modes > MAX_MODES:
        raise ValueError(
            f"{n_modes:,} modes are past the limit of {MAX_MODES} for arbitrary precision, "
            "whose cost grows as N³; use a smaller system, or `fgs` in double precision"
        )


def refuse_operator(value: Any, name: str) -> None:
    if hasattr(value, "num_qubits"):  # it would turn into a matrix of size 2^N
        raise TypeError(f"{name} must be an array, not the many-body {type(value).__name__}")


def square(matrix: Any, name: str, rows_a_mode: int = 1) -> Array:
    refuse_operator(matrix, name)
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0] or shape[0] % rows_a_mode:
        size = "N×N" if rows_a_mode == 1 else "2N×2N"
        raise ValueError(f"{name} must be a matrix of size {size}, got shape {shape}")
    require_fits(shape[0] // rows_a_mode)
    array = matrix.toarray() if scipy.sparse.issparse(matrix) else np.asarray(matrix)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold floats or complex numbers, got dtype {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return np.array(array, dtype=complex)


def require_close(matrix: Array, image: Array, scale: float, fault: str) -> None:
    misfit = abs(matrix / 2 - image / 2)
    if misfit.max() > ROUNDING * scale / 2:
        i, j = np.unravel_index(misfit.argmax(), misfit.shape)
        raise ValueError(f"{fault}: entry [{i}, {j}] is off by {2 * float(misfit.max()):.3g}")


def real(value: Any, name: str, *, infinite: bool = False) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise ValueError(f"{name} must be {'a number' if infinite else 'finite'}, got {value}")
    return float(value)


def indices(values: Any, n_modes: int, name: str = "sites") -> list[int]:
    """Distinct indices from 0 to n_modes − 1. Negative ones count from the end."""
    if not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence of integers, got {values!r}")
    found: dict[int, None] = {}
    for value in values:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise TypeError(f"{name} must be integers, got {value!r}")
        if not -n_modes <= int(value) < n_modes:
            raise ValueError(f"{name} has {value}, which is out of range for {n_modes} modes")
        if (index := int(value) % n_modes) in found:
            raise ValueError(f"{name} must be distinct, but {index} appears twice")
        found[index] = None
    return list(found)


def outcomes(given: Any, n_modes: int) -> dict[int, int]:
    if not isinstance(given, Mapping):
        raise TypeError(f"outcomes must be a mapping {{site: 0 or 1}}, got {type(given).__name__}")
    for site, value in given.items():
        if value not in (0, 1):
            raise ValueError(f"the outcome on site {site} must be 0 or 1, got {value!r}")
    return dict(zip(indices(given, n_modes), map(int, given.values()), strict=True))


def same_size(first: int, second: int, what: str) -> None:
    if first != second:
        raise ValueError(f"{what} must have the same number of modes, got {first} and {second}")


class Sectors(NamedTuple):
    """A Hamiltonian, or the two of a spin ring with the parity of each."""

    forms: tuple[Form, ...]
    parities: tuple[int | None, ...]
    constant: float


def sectors(ham: Any) -> Sectors:
    require_fits(getattr(ham, "n_modes", 0))
    if not hasattr(ham, "sector"):
        return _read(ham)
    even = _read(ham.sector(1))
    if not ham.is_ring:
        return even
    return Sectors(even.forms + _read(ham.sector(-1)).forms, (1, -1), even.constant)


def single(ham: Any, what: str) -> Form:
    if len(forms := sectors(ham).forms) > 1:
        raise ValueError(
            f"a spin ring has no {what}, since each parity has its own fermions; "
            "pass chain.sector(+1) or chain.sector(-1)"
        )
    return forms[0]


def _read(ham: Any) -> Sectors:
    try:
        hopping, pairing, constant = ham.hopping, ham.pairing, ham.constant
    except AttributeError:
        raise TypeError(
            "expected a spin chain, or a Hamiltonian with .hopping, .pairing and .constant, "
            f"got {type(ham).__name__}"
        ) from None
    hopping = square(hopping, "hopping")
    pairing = np.zeros_like(hopping) if pairing is None else square(pairing, "pairing")
    same_size(len(hopping), len(pairing), "hopping and pairing")
    scale = max(abs(hopping).max(), abs(pairing).max())
    require_close(hopping, hopping.conj().T, scale, "hopping is not Hermitian")
    require_close(pairing, -pairing.T, scale, "pairing is not antisymmetric")
    if isinstance(constant, complex) and not constant.imag:
        constant = constant.real
    form = DenseForm(hopping, -pairing.conj())
    if isinstance(ham, Hamiltonian):
        form.find_summands = ham._form.find_summands
    return Sectors((form,), (None,), real(constant, "constant"))
