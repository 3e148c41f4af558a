"""Normal modes of a Hamiltonian, and natural modes of a state."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import expit

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import SOLVER_NOISE, Estimate, settle, tolerance
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._operation import operation
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.core.tracking.state import reads_matrix
from fgs.forms import Form, Modes, Spectrum
from fgs.forms.base import typical_entry
from fgs.forms.conversions import dirac_unitary
from fgs.forms.levels import energy_unit, resolved_modes, spectrum_of
from fgs.forms.resolvent.lowest import LowSpectrum
from fgs.forms.resolvent.route import falls_back, prefers_resolvent
from fgs.linalg.sparse.shift_invert import UnresolvedError

NO_SINGLE_SET = "there is no single set of modes"

_AN_ENERGY = "a mode energy, in units of a typical one,"
_SOLVER_DIGITS = "a solver finds each to 16 digits of the largest"

_SITES_PER_LOW_MODE = 200
"""More modes than this allows are found sooner with all the others."""


class NormalModes:
    """The modes b_k in which Ĥ = Σ E_k b†_k b_k + E_ground, as `diagonalize` returns them.

    Args:
        modes: The Hamiltonian's modes in the engine's storage, which `diagonalize` supplies.
    """

    energies: RealArray
    """The E_k ≥ 0, ascending."""

    def __init__(self, modes: Modes):
        self._modes = modes
        self.energies = modes.spectrum.values.copy()

    @cached_property
    def unitary(self) -> ComplexArray:
        """The 2N×2N matrix U with H = U diag(−E/2, E/2) U†, so that (b†, b) = U†α."""
        return dirac_unitary(*self._modes.frame())

    def __repr__(self) -> str:
        return f"NormalModes(energies={self.energies!r})"


class Levels:
    """The eigenvalues and eigenvectors of h without pairing, as `levels` returns them.

    Args:
        form: The Hamiltonian's matrix in the engine's storage, which `levels` supplies.
    """

    energies: RealArray
    """The signed ε_k, ascending."""

    def __init__(self, form: Form):
        self._form = form
        spectrum = spectrum_of(form)
        found = _settled(form, spectrum, spectrum.levels, lambda u: digits.levels(form, u))
        self.energies = np.sort(found)

    @cached_property
    def orbitals(self) -> Array:
        """The N×N unitary whose column k has the energy ε_k. It is found when first used."""
        modes, n = resolved_modes(self._form), self._form.n_modes
        lower = dirac_unitary(*modes.frame())[n:]
        # A particle's orbital is in the right half and a hole's in the left. The other is zero.
        columns = (lower[:, :n] + lower[:, n:])[:, modes.spectrum.levels.argsort(kind="stable")]
        return columns if columns.imag.any() else columns.real.copy()

    def __repr__(self) -> str:
        return f"Levels(energies={self.energies!r})"


class NaturalModes:
    """The modes in which a state is a product of one-mode states, from `natural_modes`.

    Args:
        modes: The modes in the engine's storage, which `natural_modes` supplies.
        occupations: Their N occupations, descending. By default `modes` are those of γ, and tell
            them.
        sign: −1 if the modes are mostly full, and +1 if they are mostly empty.
    """

    occupations: RealArray
    """The ν_k ≤ ½, ascending."""

    def __init__(self, modes: Modes, occupations: RealArray | None = None, sign: float = -1.0):
        self._modes, self._sign = modes, sign
        if occupations is None:
            occupations = np.maximum(1 - modes.spectrum.values, 0) / 2
        self.occupations = occupations[::-1].copy()

    @cached_property
    def unitary(self) -> ComplexArray:
        """The 2N×2N matrix U with Γ = U diag(ν, 1 − ν) U†."""
        x, p = self._modes.frame()
        # A positive value of γ is a mode that is mostly full: p → −p turns it into its hole.
        return dirac_unitary(x[:, ::-1], self._sign * p[:, ::-1])

    def __repr__(self) -> str:
        return f"NaturalModes(occupations={self.occupations!r})"


@operation
def diagonalize(ham: Model) -> NormalModes:
    """The normal modes: `.energies` E_k, and `.unitary` U with H = U diag(−E/2, E/2) U†.

    U is a Bogoliubov transformation even where energies vanish or coincide. It costs O(N³),
    once for each Hamiltonian.

    Args:
        ham: A Hamiltonian or an open spin chain. Of a spin ring, pass one `sector`.

    Returns:
        A `NormalModes`, with `.energies` of shape (N,) and `.unitary` of shape (2N, 2N).

    >>> import fgs
    >>> fgs.diagonalize(fgs.Hamiltonian([[1, 2], [2, 1]])).energies
    array([1., 3.])
    """
    form = quadratic(ham, NO_SINGLE_SET)._form
    found = NormalModes(modes := resolved_modes(form))
    found.energies = _lowest_energies(form, modes.spectrum, None)
    return found


@operation
def mode_energies(ham: Model, count: int | None = None) -> RealArray:
    """The E_k ≥ 0 of Ĥ = Σ E_k b†_k b_k + E_ground, ascending, with every copy of a level.

    All of them cost O(N³), or O(N²) on a chain. The lowest few of a large sparse Hamiltonian are
    found by shift and invert, in O(N) on a chain, to within 1e-13 of the largest E_k.

    Each energy of an open Ising chain, of an XY chain without a field and of a hopping chain
    without a potential is right relative to its own size. So is a single edge mode of another
    paired chain. Elsewhere `accuracy` asks for such digits. The whole spectrum of a chain is
    limited to 200,000 modes.

    Args:
        ham: A Hamiltonian or an open spin chain.
        count: How many of the lowest to return, from 1 to N. By default all.

    Returns:
        An array of shape (N,), or (count,).

    >>> import fgs
    >>> fgs.mode_energies(fgs.models.kitaev_chain(3))
    array([0., 2., 2.])
    >>> fgs.mode_energies(fgs.models.kitaev_chain(5000), count=3).round(12)
    array([0., 2., 2.])
    """
    form = quadratic(ham, NO_SINGLE_SET)._form
    if count is not None:
        count = check.whole_number(count, "count", minimum=1, maximum=form.n_modes)
        if (values := _sparse_energies(form, count)) is not None:
            return values
    return _lowest_energies(form, spectrum_of(form), count)


def _sparse_energies(form: Form, count: int) -> RealArray | None:
    """By shift and invert, or None where the whole spectrum is the better way to them."""
    is_few = count * _SITES_PER_LOW_MODE <= form.n_modes
    if not prefers_resolvent(form, states=False, is_worthwhile=is_few):
        return None
    low = LowSpectrum(form)
    try:
        values = low.lowest_values(count)
    except UnresolvedError:
        if falls_back(form, states=False):
            return None
        raise
    error = SOLVER_NOISE * low.norm / max(values[0], typical_entry(form))
    if error > tolerance() and falls_back(form, states=False):
        return None
    return settle(_AN_ENERGY, Estimate(values, error, _SOLVER_DIGITS))


def _lowest_energies(form: Form, spectrum: Spectrum, count: int | None) -> RealArray:
    values = spectrum.values[:count].copy()
    return _settled(form, spectrum, values, lambda unit: digits.mode_energies(form, unit)[:count])


def _settled(
    form: Form, spectrum: Spectrum, values: RealArray, more_digits: Callable[[float], RealArray]
) -> RealArray:
    """These `values` of the spectrum, right or refused. `more_digits` takes a unit of energy."""
    if spectrum.noise <= tolerance() * spectrum.values[(len(spectrum.values) - 1) // 2]:
        return values
    unit = energy_unit(form, spectrum)
    error = float((spectrum.errors / np.maximum(spectrum.values, unit))[: len(values)].max())
    return settle(_AN_ENERGY, Estimate(values, error, _SOLVER_DIGITS), lambda: more_digits(unit))


@operation
def levels(ham: Model) -> Levels:
    """The signed `.energies` ε and the `.orbitals` V with h = V diag(ε) V†, if there is no pairing.

    The energies cost as much as `mode_energies`, and the orbitals O(N³) when they are first used.
    `orbitals[ham.sites, k]` is orbital k on the lattice.

    Args:
        ham: A Hamiltonian or an open spin chain that conserves the number of particles.

    Returns:
        A `Levels`, with `.energies` of shape (N,), ascending, and `.orbitals` of shape (N, N).

    >>> import fgs
    >>> fgs.levels(fgs.Hamiltonian([[1, 2], [2, 1]])).energies
    array([-1.,  3.])
    """
    form = quadratic(ham, NO_SINGLE_SET)._form
    if not form.conserves_number:
        raise ValueError(
            "with pairing there are no single-particle levels. Use mode_energies or diagonalize "
            "for the quasiparticles"
        )
    return Levels(form)


@operation
@reads_matrix
def natural_modes(state: GaussianState) -> NaturalModes:
    """The `.occupations` ν_k ≤ ½ and the `.unitary` U with Γ = U diag(ν, 1 − ν) U†, in O(N³).

    An occupation has an absolute error near 1e-16. In a state straight from `thermal_state` or
    `from_occupations` it is accurate relative to its own size.

    Args:
        state: A pure or mixed state. For a region, pass its `reduced_state`.

    Returns:
        A `NaturalModes`, with `.occupations` of shape (N,) and `.unitary` of shape (2N, 2N).

    >>> import fgs
    >>> fgs.natural_modes(fgs.GaussianState.from_occupations([0.75, 0.125])).occupations
    array([0.125, 0.25 ])
    """
    form = form_of(state)
    if (weights := state._weights) is None:
        return NaturalModes(form.modes, np.zeros(form.n_modes) if state._known is PURE else None)
    modes, sign = weights.modes()
    return NaturalModes(modes, expit(-weights.energies()[0]), -sign)
