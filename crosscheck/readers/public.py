"""What `fgs-verify` can read, for a script."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import fgs
from crosscheck.readers import hamiltonians


def read_hamiltonian(
    path: str | Path,
    *,
    kind: str | None = None,
    sites: int | None = None,
    cells: int | Sequence[int] | None = None,
    boundary: str | Sequence[str] | None = None,
    stored_by: str | None = None,
    first_site: int = 0,
) -> fgs.Hamiltonian | fgs.SpinChain:
    """The Hamiltonian in any file that `fgs-verify` reads. Pauli terms give a `SpinChain`.

    The format is told from the contents. Nothing is executed, and the only other file that is
    opened is Wannier90's `_wsvec.dat`. A bad file raises `ValueError` with the cause. The cost is
    linear in the size of the file, or O(N²) for a sparse matrix. What the command notes in its
    report, such as rounded coefficients or unused arrays, is a `UserWarning` here.

    Args:
        path: The file. "file:name" picks one of several arrays, and "-" is standard input.
        kind: What a matrix M means, as with `--as`: "hopping" is a†Ma, "bdg" is ½ Ψ†MΨ with
            Ψ = (a, a†), "dirac" is α†Mα with α = (a†, a), and "majorana" is i rᵀMr.
        sites: The number of sites, if the last ones have no terms.
        cells: For Wannier90's `_hr.dat` or `_tb.dat`, the number of cells: one for each axis, or
            one for all the axes along which there is hopping.
        boundary: With `cells`, "periodic" (the default), "antiperiodic" or "open", likewise.
        stored_by: "rows" for an HDF5 file from Python or C, and "columns" for one from Julia,
            Fortran or MATLAB. It is asked for if it matters and the file does not say.
        first_site: 1 for a file of terms whose sites, or whose Majoranas, are numbered from 1.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "h.m").write_text("{{0, -I}, {I, 0}}")
    ...     read_hamiltonian(Path(folder, "h.m"), kind="hopping")
    <Hamiltonian on 2 modes, no pairing>
    """
    read = hamiltonians.read_hamiltonian(
        path,
        kind=kind,
        sites=sites,
        cells=cells,
        boundary=boundary,
        stored_by=stored_by,
        first_site=first_site,
        to_verify=False,
    )
    if isinstance(read.source, fgs.Hamiltonian | fgs.SpinChain):
        return read.source
    from openfermion import QubitOperator

    for note in read.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    is_spins = isinstance(read.source, QubitOperator)
    return (fgs.SpinChain if is_spins else fgs.Hamiltonian).from_operator(read.source, read.n_modes)
