"""From a file's matrices to h, Δ and c.

The engine is asked only whether a matrix has the symmetries of its kind. The operator is expanded
here, so that brute force does not inherit a mistake in the engine's conversions.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import fgs
from crosscheck._arrays import Array
from crosscheck.limits import DIRAC_MODES, require_verifiable
from crosscheck.readers.binary.sparse import load_sparse_npz
from crosscheck.readers.matrices import NAMED, ArrayFile, listed
from crosscheck.readers.result import FileHamiltonian
from crosscheck.readers.source import Source

_ASK = (
    "say what the matrix is: --as hopping (N x N, h in sum h_ij a^_i a_j), "
    "--as bdg (2N x 2N, [[h, D], [-D*, -h*]]), --as dirac or --as majorana (2N x 2N)"
)
# A departure from particle-hole symmetry of this relative size is rounding, in single precision.
_ROUNDING = 1e-6

_Parts = tuple[Array, Array, float]
"""h, Δ and c."""


def hamiltonian_of_arrays(source: Source, kind: str | None, sites: int | None) -> FileHamiltonian:
    file = ArrayFile(source)
    if file.is_saved_value:
        return FileHamiltonian(_saved(file, kind, sites))
    if file.is_sparse_npz and (large := _of_large_sparse(source.data, kind, sites)) is not None:
        return FileHamiltonian(large)
    (hopping, pairing, constant), notes = _parts(file, kind)
    if (spare := (sites or len(hopping)) - len(hopping)) < 0:
        raise ValueError(f"--sites is {sites}, but the matrix has {len(hopping)} modes")
    require_verifiable(len(hopping) + spare, has_witness=not spare)
    # A file's numbers are symmetric only to the digits that it has.
    hopping, pairing = hopping / 2 + hopping.conj().T / 2, pairing / 2 - pairing.T / 2
    model = fgs.Hamiltonian(np.pad(hopping, (0, spare)), np.pad(pairing, (0, spare)), constant)
    return FileHamiltonian(model, notes, partial(_operator, hopping, pairing, constant))


def _saved(file: ArrayFile, kind: str | None, sites: int | None) -> fgs.Hamiltonian | fgs.SpinChain:
    value = file.saved_value()
    if not isinstance(value, fgs.Hamiltonian | fgs.SpinChain):
        raise ValueError(f"the file holds a {type(value).__name__}, not a Hamiltonian")
    if kind is not None or sites not in (None, value.n_modes):
        raise ValueError("a file written by fgs.save says what it is; leave out --as and --sites")
    return value


def _of_large_sparse(data: bytes, kind: str | None, sites: int | None) -> fgs.Hamiltonian | None:
    """A hopping or Bogoliubov-de Gennes matrix that is too large to be made dense, or else None."""
    if kind not in ("hopping", "bdg"):
        return None
    rows_a_mode = 2 if kind == "bdg" else 1
    matrix = load_sparse_npz(data, lambda shape: require_verifiable(max(shape) // rows_a_mode))
    n = matrix.shape[0] // rows_a_mode
    if n <= DIRAC_MODES:
        return None
    if matrix.shape != (n * rows_a_mode,) * 2:
        even = " of even size" * (kind == "bdg")
        raise ValueError(f"the shape is {matrix.shape}, but must be square{even}")
    if sites not in (None, n):
        raise ValueError(f"--sites is {sites}, but the matrix has {n} modes")
    matrix = scipy.sparse.csr_array(matrix)
    if kind == "hopping":
        return fgs.Hamiltonian(matrix)
    if not np.isfinite(matrix.data).all():
        raise ValueError("the matrix has an entry that is not a finite number")
    hopping, pairing = matrix[:n, :n], matrix[:n, n:]
    excess = abs(matrix[n:] + scipy.sparse.hstack([pairing, hopping]).conj()).max()
    if excess > _ROUNDING * abs(matrix).max():
        raise ValueError(
            f"the lower half of the matrix is off by {excess:.3g} from that of "
            "[[h, D], [-D*, -h*]]; order the rows as all a and then all a^"
        )
    constant = -float(hopping.diagonal().real.sum(dtype=float)) / 2
    return fgs.Hamiltonian(hopping, pairing, constant)


def _parts(file: ArrayFile, kind: str | None) -> tuple[_Parts, tuple[str, ...]]:
    """With notes on what in the file was left unused."""
    chosen = file.source.array
    names = file.names if chosen is None else [chosen]
    if chosen is None:
        for name in NAMED:
            file.require_numeric(name)
    unused = [name for name in names if name not in NAMED]
    # Beside a lone "pairing", another array might be the hopping under another name.
    is_named = "hopping" in names or ("pairing" in names and not unused)
    if is_named and kind in (None, "hopping"):
        notes = (f"Arrays in the file that were not used: {listed(unused)}.",) if unused else ()
        return _of_named(file, names), notes
    if kind is None and len(names) > 1:
        raise ValueError(
            f"the file holds the arrays {listed(names)}; name them 'hopping' and 'pairing', or "
            f"choose one, as in {file.source.path}:NAME, and {_ASK}"
        )
    matrix = file.matrix(file.choice())
    if kind is None:
        raise ValueError(f"the file holds a {len(matrix)} x {len(matrix)} matrix; {_ASK}")
    if kind == "hopping":
        return _of_hopping(matrix, np.zeros_like(matrix), 0.0), ()
    if kind == "bdg":
        fgs.Hamiltonian.from_bdg(matrix)
        # Ψ = (a, a†) is α with its halves exchanged.
        (p, q), (r, s) = _quarters(matrix.astype(complex) / 2)
        return _of_dirac(np.block([[s, r], [q, p]])), ()
    if kind == "dirac":
        fgs.Hamiltonian.from_dirac(matrix)
        return _of_dirac(matrix.astype(complex)), ()
    fgs.Hamiltonian.from_majorana(matrix)
    return _of_dirac(_dirac_of_majorana(matrix.real.astype(float))), ()


def _of_named(file: ArrayFile, names: list[str]) -> _Parts:
    parts = {name: file.matrix(name) for name in ("hopping", "pairing") if name in names}
    zero = np.zeros_like(next(iter(parts.values())))
    constant = file.array("constant") if "constant" in names else np.zeros(1)
    if constant.size != 1 or constant.imag.any():
        raise ValueError("the array 'constant' must be one real number")
    return _of_hopping(parts.get("hopping", zero), parts.get("pairing", zero), constant.real.item())


def _of_hopping(hopping: Array, pairing: Array, constant: float) -> _Parts:
    fgs.Hamiltonian(hopping, pairing)
    return hopping.astype(complex), pairing.astype(complex), constant


def _of_dirac(matrix: Array) -> _Parts:
    """α†Hα = Σ (P_ij a_i a†_j + Q_ij a_i a_j + R_ij a†_i a†_j + S_ij a†_i a_j)."""
    (p, q), (r, s) = _quarters(matrix)
    return s - p.T, r + q.conj().T, p.trace().real


def _dirac_of_majorana(matrix: Array) -> Array:
    """H = iΩ†mΩ, written out so that exact zeros stay exact."""
    (xx, xp), (px, pp) = _quarters(matrix / 2)
    signs = (1, -1)
    return np.block([[1j * (xx + s * t * pp) + (s * px - t * xp) for t in signs] for s in signs])


def _quarters(matrix: Array) -> list[list[Array]]:
    return [np.hsplit(half, 2) for half in np.vsplit(matrix, 2)]


def _operator(hopping: Array, pairing: Array, constant: float) -> Any:
    from openfermion import QuadraticHamiltonian

    return QuadraticHamiltonian(hopping, pairing, constant)
