"""`verify`: the sample calls on one Hamiltonian, each judged by all its witnesses."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

import fgs
from crosscheck.calls import REGISTRY
from crosscheck.calls.registry import METHODS, TEXTBOOK, opinions, worst_of
from crosscheck.calls.samples import Samples, run
from crosscheck.comparison import stopped_by
from crosscheck.limits import DIRAC_MODES, is_sparse, require_moderate_units, require_verifiable
from crosscheck.reports.check import Check
from crosscheck.reports.report import Report
from crosscheck.verifying.problem import pose
from fgs._threads import few_threads

_ASKED = ("ground energy", "mode energies", "ground state", "thermal state")
"""The titles of the samples without which a Hamiltonian does not pass."""


def verify(
    hamiltonian: Any, *, n_modes: int | None = None, progress: bool = False, precise: bool = False
) -> Report:
    """Solve a Hamiltonian with the engine, solve it again by independent methods, and compare.

    The report passes only if the ground energy, the modes, the ground state and a thermal state of
    this very Hamiltonian were compared. Energies must agree to 1e-10 of its scale, and pure numbers
    to 1e-10. The witnesses are Fock space up to 16 modes and textbook formulas up to 2000, which
    also judge every other operation up to 600 modes. Beyond that a uniform lattice is compared with
    its derived Bloch matrix, and any other Hamiltonian must be sparse.

    Args:
        hamiltonian: An `fgs.Hamiltonian`, an `fgs.SpinChain` or any operator that their
            `from_operator` takes. One that is not quadratic or not Hermitian raises `ValueError`.
        n_modes: For an operator, the number of modes, which can add sites that no term names.
        progress: Show a bar during a long run, if standard error is a terminal.
        precise: Add arbitrary precision as a witness, which shows how many digits are right.

    Returns:
        A `Report`, with its `verdict` and a row for each comparison.

    >>> report = verify(fgs.models.ising_chain(4, field=1.0))
    >>> report.verdict, round(report.ground_energy, 6)
    ('passed', -4.75877)
    """
    s = samples_of(hamiltonian, n_modes)
    names = [name for name, operation in REGISTRY.items() if operation.reach >= s.n]
    hidden = None if progress else True  # None leaves it to whether there is a terminal
    rows = rows_of(s, tqdm(names, delay=1, leave=False, disable=hidden))
    if precise:
        from crosscheck.verifying.precise import precise_rows

        rows += precise_rows(s)
    compared = {row.name: row for row in rows if not row.skipped}
    gaps = {row.name: row.gap for row in rows if row.skipped}
    missing = [gaps.get(x, f"{x}: not computed") for x in _ASKED if x not in compared]
    energy = compared["ground energy"].value if "ground energy" in compared else None
    others = len({name for name in compared if name not in _ASKED})
    covered = [name for name in _ASKED if name in compared] + [
        f"{others} other result{'s' * (others != 1)}"
    ]
    return Report(
        title=_title(s),
        n_modes=s.n,
        ground_energy=None if energy is None else energy.real,
        checks=tuple(rows),
        notes=tuple(_notes(s)),
        covered=f"{', '.join(covered[:-1])} and {covered[-1]} agree".removeprefix(" and "),
        missing=tuple(missing),
    )


def samples_of(hamiltonian: Any, n_modes: int | None = None) -> Samples:
    """The witnesses start from the user's own terms, and the engine from its reading of them."""
    if isinstance(hamiltonian, Samples):
        return hamiltonian
    with np.errstate(over="ignore"):  # an infinite scale is refused with the limit
        s = Samples(pose(hamiltonian, n_modes))
    require_moderate_units(s.scale, s.system.sector().constant)
    if s.n > DIRAC_MODES:
        require_verifiable(s.n, has_witness=is_sparse(*s.system.sector()[:2]) or bool(s.bands))
    return s


def rows_of(s: Samples, names: Iterable[str]) -> list[Check]:
    """A row for each title and witness, with the worst of its calls."""
    found: defaultdict[tuple[str, str], list[Check]] = defaultdict(list)
    with warnings.catch_warnings(), fgs.accuracy(strict=True), few_threads(s.n):
        # The witnesses accept any state of a degenerate level, and a search that was cut short.
        for category in (fgs.DegeneracyWarning, fgs.ConvergenceWarning):
            warnings.simplefilter("ignore", category)
        for name in names:
            for row in _judged(name, s):
                found[row.witness, row.name].append(row)
    order = {method.name: index for index, method in enumerate(METHODS)}
    rows = [_worst(checks) for checks in found.values()]
    return sorted(rows, key=lambda row: (order[row.witness], row.name not in _ASKED))


def _judged(name: str, s: Samples) -> Iterator[Check]:
    """A broken engine is a finding, and the other calls go on."""
    label, samples = name if name.startswith("symbolic.") else f"fgs.{name}", REGISTRY[name].samples
    stopped = partial(stopped_by, witness=TEXTBOOK.name, may_not_fit=s.n > DIRAC_MODES)
    try:
        source = s.piece if REGISTRY[name].is_costly else s
        label += f" ({source.n} sites)" * (source is not s)
        calls = list(samples(source)) if samples else []
    except Exception as fault:
        yield stopped(fault, label)
        return
    for sample in calls:
        try:
            rows = opinions(name, *run(name, sample))
        except Exception as fault:
            rows = [stopped(fault, label)]
        yield from (replace(row, name=sample.title or label) for row in rows)


def _worst(rows: list[Check]) -> Check:
    """Calls that were refused or not judged are counted beside those that were."""
    if not (judged := [row for row in rows if not row.skipped]):
        return rows[0]
    excuses = Counter(row.note for row in rows if row.skipped)
    return replace(worst_of(judged), unchecked=tuple(excuses.items()))


def _title(s: Samples) -> str:
    plural = "" if s.n == 1 else "s"
    if s.is_chain:
        return f"{'ring' if s.ham.is_ring else 'open chain'} of {s.n} spin{plural}"
    return f"{s.n} fermion mode{plural}"


def _notes(s: Samples) -> Iterator[str]:
    if s.ham.axis != "Z":
        yield f"The chain's axis is {s.ham.axis}, along which the witnesses count fermions too."
    if s.system.is_ring:
        yield (
            "A spin ring's Gibbs state is not Gaussian: thermal states, modes and excited states "
            "are its even sector's."
        )
    if s.n > DIRAC_MODES:
        yield "States are compared on windows of a few sites, in the bulk and at both ends."
        yield from [] if s.bands else ["Of the modes, the three lowest are compared."]
    if (found := s.system.lattice()) is not None:
        yield (
            f"{'The even sector' if s.system.is_ring else 'The Hamiltonian'} is a lattice of "
            f"{' x '.join(map(str, found.shape))} cells ({', '.join(found.boundary)}) of "
            f"{found.width} mode{'s' * (found.width > 1)}."
        )
