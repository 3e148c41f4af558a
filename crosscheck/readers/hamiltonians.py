"""`read_hamiltonian`: what `fgs-verify` can read, for a script."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import fgs
from crosscheck.readers.any_format import hamiltonian_in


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

    A file of terms follows these rules:

    - `[]` or `I` is the identity, since a number alone could belong to a neighbouring term.
      Repeated terms add up, and none is dropped for being small.
    - A coefficient may be missing, and may use `i` or `im` for `j`, or `D` for `e`. A complex one
      needs parentheses. A number may multiply a sum in parentheses, up to 20 levels deep.
    - `+ h.c.` covers the terms before it on its line, or at the start of a line all terms since the
      last one. If it covers several and one is Hermitian or has its conjugate, that is ambiguous.
    - A term and its conjugate may differ by 1e-6 of the largest term and 1e-3 of their own size, or
      by anything below 1e-12 of the largest.
    - The highest site sets the size, even under an identity such as `I5`. A bond of spins closes a
      ring only if it reaches the last site.
    - A library's print may lose something. OpenFermion's `str` drops terms below 1e-8. A
      `SparsePauliOp` keeps eight decimals and 1000 terms, and `to_sparse_list()` drops idle qubits
      at the end. The `str` of Cirq's `PauliSum` keeps three decimals. Named or grid qubits are
      refused.

    In Wannier90's files a row `R m n` is the coefficient of a†_{x,m} a_{x+R,n} times the degeneracy
    of R. Both R and −R must be listed, and be conjugates to six decimals. Blocks with the same R
    add up. Lattice vectors, positions, `!` comments and surplus degeneracies are passed over. The
    `_wsvec.dat` is not applied again if the header has `write_ndegen_applied=.true.`.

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

    Returns:
        A `Hamiltonian`, or a `SpinChain` for Pauli terms.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "h.m").write_text("{{0, -I}, {I, 0}}")
    ...     read_hamiltonian(Path(folder, "h.m"), kind="hopping")
    <Hamiltonian on 2 modes, no pairing>
    """
    read = hamiltonian_in(
        path,
        kind=kind,
        sites=sites,
        cells=cells,
        boundary=boundary,
        stored_by=stored_by,
        first_site=first_site,
        to_verify=False,
    )
    for note in read.notes if read.operator else ():  # a crystal's only describe it
        warnings.warn(f"{path}: {note}", stacklevel=2)
    model: fgs.Hamiltonian | fgs.SpinChain = read.model
    return model
