"""Normal modes of a Hamiltonian, and natural modes of a state."""

from functools import cached_property

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._operation import operation
from fgs.core.origin import PURE, Gibbs, Independent
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState, form_of
from fgs.forms import Form, Modes
from fgs.forms.conversions import dirac_unitary
from fgs.forms.resolvent.lowest import LowSpectrum
from fgs.forms.resolvent.route import falls_back, prefers_resolvent
from fgs.forms.sparse.form import diagonal_form
from fgs.linalg.sparse.shift_invert import UnresolvedError
from fgs.operations.entanglement.entanglement_spectrum import energies_of, gibbs_energies
from fgs.operations.entanglement.renyi import minor_of_energies
from fgs.operations.equilibrium.accurate_modes import resolved_modes, spectrum_of

NO_SINGLE_SET = "there is no single set of modes"

_SITES_PER_LOW_MODE = 200
"""More modes than this allows are found sooner with all the others."""

_BEYOND_UNDERFLOW = 1000.0
"""An energy above that of any positive occupation."""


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
        self.energies = np.sort(spectrum_of(form).levels)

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

    >>> import fgs
    >>> fgs.diagonalize(fgs.Hamiltonian([[1, 2], [2, 1]])).energies
    array([1., 3.])
    """
    return NormalModes(resolved_modes(quadratic(ham, NO_SINGLE_SET)._form))


@operation
def mode_energies(ham: Model, count: int | None = None) -> RealArray:
    """The E_k ≥ 0 of Ĥ = Σ E_k b†_k b_k + E_ground, ascending, with every copy of a level.

    All of them cost O(N³), or O(N²) on a chain. The lowest few of a large sparse Hamiltonian are
    found by shift and invert, in O(N) on a chain, to within 1e-13 of the largest E_k.

    Args:
        ham: A Hamiltonian or an open spin chain.
        count: How many of the lowest to return, from 1 to N. By default all.

    >>> import fgs
    >>> fgs.mode_energies(fgs.models.kitaev_chain(3))
    array([0., 2., 2.])
    >>> fgs.mode_energies(fgs.models.kitaev_chain(5000), count=3).round(12)
    array([0., 2., 2.])
    """
    form = quadratic(ham, NO_SINGLE_SET)._form
    if count is not None:
        count = check.whole_number(count, "count", minimum=1, maximum=form.n_modes)
        is_few = count * _SITES_PER_LOW_MODE <= form.n_modes
        if prefers_resolvent(form, states=False, is_worthwhile=is_few):
            try:
                return LowSpectrum(form).lowest_values(count)
            except UnresolvedError:
                if not falls_back(form, states=False):
                    raise
    return spectrum_of(form).values[:count].copy()


@operation
def levels(ham: Model) -> Levels:
    """The signed `.energies` ε and the `.orbitals` V with h = V diag(ε) V†, if there is no pairing.

    The energies cost as much as `mode_energies`, and the orbitals O(N³) when they are first used.
    `orbitals[ham.sites, k]` is orbital k on the lattice.

    Args:
        ham: A Hamiltonian or an open spin chain that conserves the number of particles.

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
def natural_modes(state: GaussianState) -> NaturalModes:
    """The `.occupations` ν_k ≤ ½ and the `.unitary` U with Γ = U diag(ν, 1 − ν) U†, in O(N³).

    An occupation has an absolute error near 1e-16. In a state straight from `thermal_state` or
    `from_occupations` it is accurate relative to its own size.

    Args:
        state: A pure or mixed state. For a region, pass its `reduced_state`.

    >>> import fgs
    >>> fgs.natural_modes(fgs.GaussianState.from_occupations([0.75, 0.125])).occupations
    array([0.125, 0.25 ])
    """
    form, origin = form_of(state), state._origin
    if isinstance(origin, Gibbs):
        modes, energies = gibbs_energies(origin)
        return NaturalModes(modes, minor_of_energies(energies.values), np.copysign(1, origin.beta))
    if isinstance(origin, Independent):
        minor = np.sort(np.minimum(origin.occupations, 1 - origin.occupations))[::-1]
        signed = energies_of(origin.occupations).clip(-_BEYOND_UNDERFLOW, _BEYOND_UNDERFLOW)
        return NaturalModes(diagonal_form(signed).modes, minor, 1.0)
    return NaturalModes(form.modes, np.zeros(form.n_modes) if origin is PURE else None)
