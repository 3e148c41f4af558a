"""The sizes and energies that the checks can take. Kept apart so a refusal needs no imports."""

from typing import Any

SPARSE_MODES = 16  # 2^N vectors
COSTLY_MODES = 600  # many products or factorisations of 2N × 2N matrices
DIRAC_MODES = 2000  # a few of them
CELL_MODES = 1000  # one dense block for each offset between cells
BLOCH_WORK = 5e9  # the number of momenta times the cube of the size of a Bloch matrix
MAX_MODES = 2_000_000  # a list of terms
COUPLINGS = 100  # of an average mode, in a Hamiltonian that counts as sparse
# Norms square the energies, and times and temperatures are their inverses.
ENERGIES = (1e-100, 1e100)


def is_sparse(hopping: Any, pairing: Any) -> bool:
    """Whether the sparse arrays h and Δ have few enough entries for the checks of any size."""
    return bool(hopping.nnz + pairing.nnz <= COUPLINGS * hopping.shape[0])


def require_verifiable(n_modes: int, *, has_witness: bool = True) -> None:
    if n_modes > MAX_MODES:
        raise ValueError(
            f"{n_modes:,} modes are past the limit of {MAX_MODES:,}, because the checks hold every "
            "term in memory; verify a smaller system of the same kind"
        )
    if n_modes > DIRAC_MODES and not has_witness:
        raise ValueError(
            f"{n_modes:,} modes are past the limit of {DIRAC_MODES:,} for dense 2N x 2N matrices, "
            f"and no formula applies; verify a sparse Hamiltonian, with up to {COUPLINGS} "
            "couplings a mode, or a smaller system of the same kind"
        )


def require_moderate_units(scale: float, constant: float) -> None:
    low, high = ENERGIES
    for name, size in (("scale", scale), ("constant", abs(constant))):
        if size > high or (name == "scale" and size < low):
            raise ValueError(
                f"the Hamiltonian's {name}, {size:.3g}, is outside the limits of {low:g} to "
                f"{high:g} within which the checks fit double precision; change the unit of energy"
            )


def require_diagnosable(n_modes: int) -> None:
    if n_modes > DIRAC_MODES:
        raise ValueError(
            f"{n_modes:,} modes are past the limit of {DIRAC_MODES:,} for a diagnosis; a "
            "convention shows on three modes already"
        )
