"""Comparison of the engine, the formulas and brute force.

`verify` solves a Hamiltonian by independent methods and reports whether they agree.
`watch` does the same for each call of `fgs` in a calculation of yours.
`check_formula` tests a formula against its Hamiltonian, and names the slip in a wrong one.
`diagnose` names the convention of a matrix, and `audit` tests a function of yours.
`read_hamiltonian` and `read_matrix` load any file that `fgs-verify` reads.
`crosscheck.fock` is the brute-force witness, and is useful alone. `crosscheck.assertions` and
`crosscheck.strategies` serve your own test suite. The other modules are internal.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crosscheck.auditing import Audit, audit
    from crosscheck.diagnosing.conventions import Reading
    from crosscheck.diagnosing.diagnosis import diagnose
    from crosscheck.diagnosing.result import Diagnosis
    from crosscheck.formulas.checking import check_formula
    from crosscheck.formulas.result import FormulaCheck
    from crosscheck.readers.hamiltonians import read_hamiltonian
    from crosscheck.readers.matrices import read_matrix
    from crosscheck.reports.report import Check, Report
    from crosscheck.verifying.verification import verify
    from crosscheck.watching import watch

__all__ = [
    "Audit",
    "Check",
    "Diagnosis",
    "FormulaCheck",
    "Reading",
    "Report",
    "audit",
    "check_formula",
    "diagnose",
    "read_hamiltonian",
    "read_matrix",
    "verify",
    "watch",
]

# Loaded on first use: OpenFermion takes seconds, and `crosscheck.fock` must not bring in `fgs`.
_HOMES = {
    "check_formula": "formulas.checking",
    "FormulaCheck": "formulas.result",
    "Diagnosis": "diagnosing.result",
    "Reading": "diagnosing.conventions",
    "diagnose": "diagnosing.diagnosis",
    "Audit": "auditing",
    "audit": "auditing",
    "read_hamiltonian": "readers.hamiltonians",
    "read_matrix": "readers.matrices",
    "Check": "reports.report",
    "Report": "reports.report",
    "verify": "verifying.verification",
    "watch": "watching",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
