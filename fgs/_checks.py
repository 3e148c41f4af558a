"""Checks of user input. Each returns the input in the form that the engine works with."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, BoolArray, IndexArray, RealArray, Sites
from fgs._batch import Batch
from fgs._foreign import refuse_operators
from fgs._memory import require_dense, require_sites

INPUT_ERROR = 1e-6
"""Relative error accepted in input. It admits single-precision data kept in doubles."""

SINGLE_INPUT_ERROR = 1e-5
"""The same for arrays of single precision, where sums have lost more."""

LARGEST_EXPONENT = 1e300
"""The limit on Et and βE, which leaves room to add them up."""

_SPREAD = 10
"""An entry up to this many times the typical coupling is no offset or wall, and sets the scale."""

_NOISE = 1e-12
_BOUNDARY_SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}


def numeric_array(value: Any, name: str) -> Array:
    """A finite floating-point array, not copied. Single precision is kept, for `rounding_of`."""
    array = value if type(value) is np.ndarray and value.dtype != object else _array(value, name)
    if array.dtype.kind in "biu":
        return array.astype(float)
    if array.dtype.kind not in "fc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype.name} values")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        place = f"entry {list(where)}" if where else "it"
        raise ValueError(f"{name} must be finite, but {place} is {array[where]}")
    return array


def _array(value: Any, name: str) -> Array:
    if scipy.sparse.issparse(value):
        require_dense(max(value.shape), name)
        value = value.toarray()
    if hasattr(value, "n_modes"):  # a state or a Hamiltonian
        raise TypeError(
            f"{name} must be numeric, not a {type(value).__name__}. Are the arguments in order?"
        )
    if isinstance(value, Batch):
        raise TypeError(f"{name} cannot be a Batch here: make the Batch of the whole argument")
    refuse_operators(value, name)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(x, str | None) for x in array.flat):
            array = array.astype(complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    return array


def as_double(array: Any) -> Any:
    """A dense or sparse array in double precision, copied only if it is not."""
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def real_part(array: Array, name: str, *, scale: float | None = None) -> Array:
    """The array in double precision, if its imaginary part is no more than rounding."""
    if array.dtype.kind == "c" and array.size:
        allowed = rounding_of(array) * (scale or np.abs(array).max())
        _refuse_complex(array, np.abs(array.imag) > allowed, name)
    return np.asarray(array.real, dtype=float)


def _refuse_complex(array: Array, wrong: BoolArray, name: str) -> None:
    if wrong.any():
        worst = np.argmax(np.abs(array.imag) * wrong)
        where = tuple(int(i) for i in np.unravel_index(worst, array.shape))
        place = f"entry {list(where)}" if where else "it"
        raise ValueError(f"{name} must be real, but {place} is {array[where]:.6g}")


def square_matrix(value: Any, name: str) -> Array:
    """A finite square matrix."""
    matrix = numeric_array(value, name)
    _require_square(matrix.shape, name)
    return matrix


def sparse_matrix(value: Any, name: str) -> Any:
    """A finite square matrix in CSR form."""
    entries = scipy.sparse.coo_array(
        value if scipy.sparse.issparse(value) else square_matrix(value, name)
    )
    _require_square(entries.shape, name)
    if not (finite := np.isfinite(entries.data)).all():
        k = finite.argmin()
        place = f"[{entries.row[k]}, {entries.col[k]}]"
        raise ValueError(f"{name} must be finite, but entry {place} is {entries.data[k]}")
    return (entries if entries.dtype.kind in "fc" else entries.astype(float)).tocsr()


def doubled_matrix(value: Any, name: str) -> Array:
    """A finite 2N×2N matrix."""
    matrix = square_matrix(value, name)
    if len(matrix) % 2 or not len(matrix):
        raise ValueError(f"{name} must be 2N×2N with N ≥ 1, but has shape {matrix.shape}")
    return matrix


def _require_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {shape}")


def rounding_of(array: Any) -> float:
    """The relative error that is put down to rounding in this array."""
    return SINGLE_INPUT_ERROR if np.finfo(array.dtype).bits < 64 else INPUT_ERROR


def worst_mismatch(
    values: Array,
    expected: Array,
    alone: BoolArray,
    scale: float,
    allowed: Callable[[], RealArray] | None,
) -> int | None:
    """The flat index at which two arrays differ most, if they differ by more than rounding.

    The entries marked `alone` are compared with their own image, and have no partner. `scale` is
    the largest entry, and `allowed` may give a tighter limit for each.
    """
    error = np.abs(values - expected)
    if error.max(initial=0.0) <= 2 * np.finfo(values.dtype).eps * scale:
        return None
    rounding = rounding_of(values)
    wrong = error > (rounding * scale if allowed is None else allowed().clip(max=rounding * scale))
    if rounding == INPUT_ERROR:
        # A forgotten term, sign or conjugate is no rounding, however large the other entries are.
        slip = ((values == -expected) | (values == expected.conj())) & ~alone
        wrong |= (slip | (values == 0) | (expected == 0)) & (error > _NOISE * scale)
    return int(np.argmax(error * wrong)) if wrong.any() else None


def allowed_mismatch(
    matrix: Any, i: IndexArray, j: IndexArray, values: Array, beside: Sequence[Any] = ()
) -> RealArray:
    """How far the `values` at (i, j) of a matrix of energies may be from their partners.

    Physics does not depend on an offset or on the height of a wall, so those excuse only the
    rounding of arithmetic. Data with fewer digits are measured against the couplings: those of the
    matrix, and of the ones `beside` it.
    """
    sizes = abs(matrix)
    rows = _row_sizes(sizes)
    scale = max([float(rows.max()), *(float(abs(other).max()) for other in beside)])
    terms = max(int((sizes != 0).sum(axis=1).max()), 2)
    arithmetic = np.maximum(100 * np.sqrt(rows[i]) * np.sqrt(rows[j]), terms * scale)
    coupling = _SPREAD * max(map(_typical_coupling, [sizes, *beside]))
    printed = rounding_of(values) * np.maximum(coupling, np.abs(values) * (i != j))
    # Printed to six decimals, a small coupling keeps few digits, and the last may be off by one.
    with np.errstate(over="ignore", invalid="ignore"):
        printed = np.maximum(printed, 1.5e-6 * ((values == values.round(6)) & (i != j)))
    return np.asarray(np.maximum(np.finfo(values.dtype).eps * arithmetic, printed))


def _row_sizes(sizes: Any) -> RealArray:
    largest = sizes.max(axis=1)
    return np.asarray(
        largest.toarray() if scipy.sparse.issparse(largest) else largest, float
    ).ravel()


def _typical_coupling(matrix: Any) -> float:
    """The median, over the rows that have any, of the largest entry off the diagonal."""
    sizes = abs(matrix)
    diagonal = scipy.sparse.diags_array if scipy.sparse.issparse(sizes) else np.diag
    rows = _row_sizes(sizes - diagonal(sizes.diagonal()))
    return float(np.quantile(rows[rows > 0], 0.5, method="lower")) if rows.any() else 0.0


def symmetrized(
    matrix: Any,
    image: Any,
    fault: str,
    *,
    scale: float | None = None,
    beside: Sequence[Any] = (),
    remedy: str = "",
) -> Any:
    """The mean of a dense or sparse matrix and of its image under a symmetry that it must have.

    The result is a new array in double precision. Entries that have a natural `scale`, as those of
    a state do, are measured against it, and others by `allowed_mismatch`. `fault` opens the error
    message, and `remedy` ends it.
    """
    if scipy.sparse.issparse(matrix):
        rows, columns = (matrix - image).nonzero()
        if not len(rows):
            return as_double(matrix).copy()
        values, expected = matrix[rows, columns], image[rows, columns]
    elif np.array_equal(matrix, image):
        return as_double(matrix).copy()
    else:
        values, expected, (rows, columns) = matrix, image, np.indices(matrix.shape, sparse=True)
    largest = max([scale or 0.0, *(float(abs(part).max()) for part in (matrix, *beside))])
    allowed = None if scale else lambda: allowed_mismatch(matrix, rows, columns, values, beside)
    if (worst := worst_mismatch(values, expected, rows == columns, largest, allowed)) is not None:
        i, j = (np.broadcast_to(index, values.shape).flat[worst] for index in (rows, columns))
        found, needed = values.flat[worst] + 0, expected.flat[worst] + 0
        if abs(found - needed) <= rounding_of(values) * largest:
            remedy = f". If that is rounding, symmetrise the input yourself{remedy}"
        raise ValueError(
            f"{fault}: entry [{i}, {j}] is {found:.8g} where the symmetry requires {needed:.8g}, "
            f"a difference of {abs(found - needed):.3g}{remedy}"
        )
    return as_double(matrix) / 2 + as_double(image) / 2


HOW_TO_SPLIT = (
    ". For dynamics under a non-Hermitian m, use evolve_nonhermitian(state, ham, damping, t): "
    "build ham from (m + m†)/2, and damping from i(m − m†)/2"
)


def hermitized(matrix: Any, name: str, **how: Any) -> Any:
    """An exactly Hermitian copy of a matrix that is Hermitian up to rounding. See `symmetrized`."""
    adjoint = matrix.T.conj() if matrix.dtype.kind == "c" else matrix.T
    return symmetrized(matrix, adjoint, f"{name} is not Hermitian", **how)


def antisymmetrized(matrix: Any, name: str, **how: Any) -> Any:
    """The same for a matrix that must be antisymmetric."""
    return symmetrized(matrix, -matrix.T, f"{name} is not antisymmetric", **how)


def particle_hole_blocks(
    matrix: Array, name: str, *, mean: float = 0.0, ordering: str = "α = (a†, a)"
) -> tuple[Array, Array]:
    """A and B of a matrix that must be mean · 1 + [[−Ā, B], [−B̄, A]], up to rounding."""
    n = len(matrix) // 2
    image = -np.roll(matrix, (n, n), axis=(0, 1)).conj()
    image.flat[:: 2 * n + 1] += 2 * mean
    # Only a state has a mean.
    hermitized(matrix, name, scale=mean, remedy="" if mean else HOW_TO_SPLIT)
    fault = f"{name} lacks the particle-hole symmetry of the ordering {ordering}"
    exact = symmetrized(matrix, image, fault, scale=mean)
    a, b = exact[n:, n:] - mean * np.eye(n), exact[:n, n:]
    return (a + a.conj().T) / 2, (b - b.T) / 2


def real_number(value: Any, name: str, *, infinite: bool = False) -> float:
    """A real number, finite unless `infinite` allows otherwise."""
    if type(value) is int and abs(value) < 2**63:
        return float(value)
    if isinstance(value, float | np.floating) and (
        math.isfinite(value) or (infinite and math.isinf(value))
    ):
        return float(value)
    array = numeric_array(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(real_part(array, name))


def positive_number(value: Any, name: str) -> float:
    """A finite number above zero."""
    if (number := real_number(value, name)) <= 0:
        raise ValueError(f"{name} must be positive, not {number}")
    return number


def real_sequence(value: Any, name: str) -> RealArray:
    """A new one-dimensional array of finite real numbers."""
    array = real_part(numeric_array(value, name), name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a sequence of numbers, but has shape {array.shape}")
    return array.copy()


def whole_number(value: Any, name: str, *, minimum: int = 0, maximum: int | None = None) -> int:
    """An integer within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum or (maximum is not None and int(value) > maximum):
        bounds = f"at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return int(value)


def parity_sign(parity: Any) -> int:
    """+1 for even or −1 for odd."""
    if isinstance(parity, bool) or parity not in (1, -1):
        raise ValueError(f"parity must be +1 (even) or -1 (odd), not {parity!r}")
    return int(parity)


def boundary_sign(boundary: Any) -> int:
    """The factor on a bond that crosses the boundary: 0, +1 or −1."""
    if not isinstance(boundary, str) or boundary not in _BOUNDARY_SIGNS:
        raise ValueError(f"boundary must be 'open', 'periodic' or 'antiperiodic', not {boundary!r}")
    return _BOUNDARY_SIGNS[boundary]


def site_indices(sites: Sites, n_modes: int, name: str = "sites") -> IndexArray:
    """Distinct indices in [0, n_modes), in the order given: C order for an array of any shape."""
    if isinstance(sites, range) and sites and 0 <= sites.start < sites.stop <= n_modes:
        return np.arange(sites.start, sites.stop, sites.step)
    refuse_operators(sites, name)
    indices = np.asarray(sites)
    # Nested lists are not flattened: [(0, 1), (2, 3)] is more likely to be coordinates.
    rows = sites if indices.ndim > 1 and isinstance(sites, list | tuple) else ()
    if indices.ndim > 1 and not any(isinstance(row, list | tuple) for row in rows):
        indices = indices.ravel()
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise ValueError(
            f"{name} must be a sequence of integers, such as [0, 2] or range(4), or an array such "
            "as ham.sites[:2]. Put a single site in a list"
        )
    if (outside := (indices < -n_modes) | (indices >= n_modes)).any():
        raise ValueError(f"{name}: {indices[outside][0]} is out of range for {n_modes} modes")
    indices = indices.astype(np.intp) % max(n_modes, 1)
    ordered = np.sort(indices)
    if (repeated := ordered[1:] == ordered[:-1]).any():
        raise ValueError(f"{name} must be distinct, but {ordered[1:][repeated][0]} is repeated")
    return indices


def disjoint_sites(a: Sites, b: Sites, n_modes: int) -> tuple[IndexArray, IndexArray, IndexArray]:
    """The indices of two regions that share no site, and of both together with `a` first."""
    first, second = site_indices(a, n_modes, "a"), site_indices(b, n_modes, "b")
    union = site_indices(np.concatenate([first, second]), n_modes, "the sites of a and b")
    return first, second, union


def couplings_along(value: Any, count: int, name: str) -> Array:
    """One coupling for each of `count` sites or bonds, from a number or an array."""
    require_sites(count)
    if isinstance(value, float) and math.isfinite(value):
        return np.full(count, value)
    if type(value) is int and abs(value) < 2**63:
        return np.full(count, float(value))
    array = as_double(numeric_array(value, name))
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must be a number or {count} values, but has shape {array.shape}")
    return array.copy() if array.ndim else np.full(count, array)


def require_exponent(factor: float | Array, name: str, energies: float | Array) -> float:
    """The largest product of a time or a β with the energies, which must fit double precision."""
    size, scale = (
        float(abs(x) if isinstance(x, float) else np.max(np.abs(x), initial=0.0))
        for x in (factor, energies)
    )
    if size * scale > LARGEST_EXPONENT:
        raise ValueError(
            f"|{name}| = {size:.3g} times the energy {scale:.3g} overflows: their product must be "
            f"below {LARGEST_EXPONENT:g}. Check the units"
        )
    return size * scale


def real_couplings_along(value: Any, count: int, name: str) -> RealArray:
    """The same for couplings that must be real."""
    couplings = couplings_along(value, count, name)
    if couplings.dtype.kind == "c" and couplings.imag.any():
        # An offset or a wall must not make a loss look like data with fewer digits.
        sizes = np.abs(couplings)
        typical = np.quantile(sizes[sizes > 0], 0.5, method="lower")
        is_single = rounding_of(numeric_array(value, name)) == SINGLE_INPUT_ERROR
        allowed = (SINGLE_INPUT_ERROR if is_single else _NOISE) * np.maximum(sizes, typical)
        _refuse_complex(couplings, np.abs(couplings.imag) > allowed, name)
    return np.asarray(couplings.real)


def common_size(sizes: Sequence[int]) -> int:
    """The number of modes that one or more sectors must all have."""
    whole_number(len(sizes), "the number of sectors", minimum=1)
    for size in sizes:
        require_same_size(sizes[0], size, "all sectors")
    return sizes[0]


def require_same_size(first: int, second: int, what: str) -> None:
    """Refuse two values with different numbers of modes."""
    if first != second:
        raise ValueError(f"{what} must have the same number of modes, not {first} and {second}")
