"""The route of a trace: in momentum space, as one determinant, or as a Pfaffian."""

import numpy as np

from fgs._arrays import Array
from fgs._routes import Route, prefer
from fgs._threads import few_threads
from fgs.forms import DenseForm, Form
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.form import BlochForm
from fgs.forms.momentum.sectors import momentum_pairs
from fgs.forms.propagation import eigensystem
from fgs.forms.shared_blocks import any_common_lattice
from fgs.linalg.dense.matrix_stacks import adjoint, stacked_eigh
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.determinants import Eigensystem, echo_of_orbitals, in_basis, in_blocks
from fgs.operations.traces.factors import Product
from fgs.operations.traces.logs import Logs
from fgs.operations.traces.pfaffians import by_wick
from fgs.operations.traces.summands import Density, Power, Summand, summands


def trace_of(product: Product, *, with_error: bool = True) -> Logs:
    """The logarithm for each z, summed over the sectors. A Pfaffian costs less without error."""
    # A zero has the logarithm −inf.
    with few_threads(product.n_modes), np.errstate(all="ignore"):
        parts = [own.times(_routed(part, with_error)) for own, part in summands(product)]
        return Logs.added(parts)


def _routed(summand: Summand, with_error: bool) -> Logs:
    factors = summand.factors
    forms = list(dict.fromkeys(f.form for f in factors if not isinstance(f, Monomial)))
    if (
        any(isinstance(factor, Monomial) for factor in factors)
        or (len(factors) == 1 and isinstance(factors[0], Density))
        or not prefer("trace", Route.DETERMINANTS, Route.PFAFFIAN, when=True)
    ):
        return by_wick(summand, with_error=with_error)
    if len(factors) == 1:
        spectrum = forms[0].spectrum
        sign = spectrum.vacuum_parity if summand.is_twisted else 1
        found = in_basis(summand, {forms[0]: spectrum.values[:, None]}, {})
        return found.times(Logs.exact(np.log([complex(sign)])))
    lattice = any_common_lattice(*forms)
    if lattice and prefer("trace", Route.MOMENTUM, Route.DENSE_SOLVER, when=True):
        return _by_momentum(summand, forms, lattice, with_error)
    if (echo := _echo(summand)) is not None:
        return echo
    if all(form.conserves_number for form in forms):
        return in_blocks(summand, lambda form: form.blocks()[0][None], _orbitals)
    return by_wick(summand, with_error=with_error)


def _by_momentum(summand: Summand, forms: list[Form], lattice: Lattice, with_error: bool) -> Logs:
    stored = {form: BlochForm.of(form, lattice) for form in forms}
    sectors, opposite, unpaired = momentum_pairs(lattice)
    swapped = 0
    if all(form.conserves_number for form in stored.values()):
        sectors, unpaired = np.arange(lattice.n_sectors), []
        stacks = {form: bloch.sector_blocks(sectors)[0] for form, bloch in stored.items()}
    else:
        stacks = {form: bloch.dirac_blocks(sectors, opposite) for form, bloch in stored.items()}
        swapped = len(sectors) * lattice.sector_size  # D(k) counts the holes at −k
    total = Logs.exact(np.full(summand.size, 1j * np.pi * (swapped * summand.is_twisted % 2)))
    if len(sectors):
        total = total.times(
            in_blocks(summand, stacks.__getitem__, lambda f: stacked_eigh(stacks[f]))
        )
    scales = {form: float(abs(stack).max(initial=0.0)) for form, stack in stacks.items()}
    for sector in unpaired:
        own = {form: bloch.unpaired_forms([sector])[0] for form, bloch in stored.items()}
        factors = [f.on(own[f.form], scales[f.form]) for f in summand.factors]  # type: ignore[union-attr]
        part = summand._replace(factors=factors, n_modes=lattice.sector_size)
        total = total.times(_routed(part, with_error))
    return total


def _echo(summand: Summand) -> Logs | None:
    """Tr ρ e^{zĤ} from a smaller determinant: that of the orbitals, or of the real x-p block."""
    state, power = summand.factors[0], summand.factors[-1]
    is_echo = len(summand.factors) == 2 and not summand.is_twisted
    if not (is_echo and isinstance(state, Density) and isinstance(power, Power)):
        return None
    n = summand.n_modes
    if state.form.conserves_number and power.form.conserves_number:
        filled = state.form.pure_columns(paired=False) if state.is_pure else None
        if filled is None or not 0 < 3 * filled.shape[1] <= 2 * n or not power.is_unitary:
            return None
        levels, vectors = eigensystem(power.form, paired=False)
        return echo_of_orbitals(summand, levels, np.asarray(adjoint(vectors) @ filled))
    (x, p), (a, b) = power.form.modes.frame(), DenseForm(*state.form.blocks()).blocks()
    coupling: Array = a if b is None else a + b
    if np.iscomplexobj(coupling) or x[n:].any() or p[:n].any():
        return None
    values = {power.form: power.form.modes.spectrum.values[None]}
    return in_basis(summand, values, {state.form: (x[:n].T @ coupling @ p[n:])[None]})


def _orbitals(form: Form) -> Eigensystem:
    levels, vectors = eigensystem(form, paired=False)
    return levels[None], vectors[None]
