"""From a file to the reader of its format. Only then is the engine imported."""

from collections.abc import Sequence
from pathlib import Path

from crosscheck.limits import require_verifiable
from crosscheck.readers.formats import UnknownFormatError, resembles_terms, text_format
from crosscheck.readers.result import FileHamiltonian
from crosscheck.readers.source import read_source
from crosscheck.readers.terms.hamiltonian import hamiltonian_of_terms, is_table
from crosscheck.readers.terms.on_paper import is_as_on_paper
from crosscheck.readers.terms.sheets import without_sheet
from crosscheck.readers.text import decode

MATRIX_KINDS = ("hopping", "bdg", "dirac", "majorana")


def hamiltonian_in(
    path: str | Path,
    *,
    kind: str | None = None,
    sites: int | None = None,
    cells: int | Sequence[int] | None = None,
    boundary: str | Sequence[str] | None = None,
    stored_by: str | None = None,
    first_site: int = 0,
    to_verify: bool = True,
) -> FileHamiltonian:
    """Read terms, a matrix of the given `kind`, or a unit cell that is repeated `cells` times.

    `sites` adds empty sites at the end. `to_verify` refuses a crystal too large for the checks.
    """
    if kind not in (None, *MATRIX_KINDS):
        raise ValueError(f"kind must be one of {', '.join(MATRIX_KINDS)}, not {kind!r}")
    if isinstance(first_site, bool) or first_site not in (0, 1):
        raise ValueError(f"first_site must be 0 or 1, not {first_site!r}")
    source = read_source(path, stored_by)
    if sites is not None:
        require_verifiable(sites)
    text = decode(source.data) if source.format == "text" else None
    marked = None if text is None else text_format(text)
    is_terms = False
    if text is not None and marked is None and kind is None:
        text = without_sheet(text)
        is_terms = not is_table(text)
    if first_site and not is_terms:
        raise ValueError("only a file of terms takes --first-site")
    if text is not None and marked == "Wannier90":
        if kind is not None or sites is not None:
            raise ValueError("a file of Wannier90 takes --cells; leave out --as and --sites")
        from crosscheck.readers.wannier import hamiltonian_of_cell, read_cell

        cell, shifts = read_cell(text, source.path)
        crystal, note = hamiltonian_of_cell(cell, cells, boundary, to_verify=to_verify)
        return FileHamiltonian(crystal, (note, shifts))
    if cells is not None or boundary is not None:
        raise ValueError("only Wannier90's _hr.dat and _tb.dat take --cells or --boundary")
    if text is not None and is_terms:
        try:
            return hamiltonian_of_terms(text, sites, int(first_site))
        except ValueError as error:
            if resembles_terms(text) or is_as_on_paper(text):
                raise
            raise UnknownFormatError(f"as operator terms, {error}") from None
    from crosscheck.readers.of_matrices import hamiltonian_of_arrays

    return hamiltonian_of_arrays(source, kind, sites)
