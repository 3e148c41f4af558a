"""When the resolvent is cheaper than the modes, judged from sizes and exact zeros alone."""

from fgs._memory import fits_densely
from fgs._routes import Route, note, prefer
from fgs.forms.banded.spectrum import spectrum_is_in_reach
from fgs.forms.base import Form
from fgs.forms.resolvent.structure import band_order
from fgs.forms.sparse.form import SparseForm

_FEWEST_MODES_FOR_ENERGIES = 3001
"""Below this the spectrum is about as fast, and is refined where huge couplings swamp it."""

_SHORTEST_CHAIN_FOR_ONE_SUM = 1201
"""A chain's Σ λ_k is faster from here on. Thermal sums are not, as many β share one spectrum."""

_FEWEST_MODES_FOR_STATES = 4001
"""Below this the dense matrix, which most operations on a state need anyway, takes seconds."""

_SITES_PER_DIAGONAL = 20
"""The factors of a wider band fill in, and dozens of them cost more than one diagonalisation."""


def prefers_resolvent(
    *forms: Form, states: bool, is_worthwhile: bool = True, is_one_sum: bool = False
) -> bool:
    """Whether to find the states of these sectors, or else their energies, without their modes."""
    task = "state" if states else "energies"
    # A uniform lattice can list its sparse blocks too, but momenta solve it faster.
    for form in forms:
        if not isinstance(form, SparseForm) or form.is_diagonal():
            note(task, Route.MODES)
            return False
    n = forms[0].n_modes
    is_cheaper = n >= (_FEWEST_MODES_FOR_STATES if states else _FEWEST_MODES_FOR_ENERGIES) and all(
        (is_worthwhile and band_order(form)[1] <= max(2, n // _SITES_PER_DIAGONAL))
        or not _has_spectrum(form)
        for form in forms
    )
    if is_one_sum and n >= _SHORTEST_CHAIN_FOR_ONE_SUM:
        is_cheaper = is_cheaper or all(band_order(form)[1] <= 2 for form in forms)
    return prefer(task, Route.RESOLVENT, Route.MODES, when=is_cheaper)


def falls_back(*forms: Form, states: bool) -> bool:
    """Whether to turn to the modes, now that the resolvent has lost digits."""
    in_reach = fits_densely(forms[0].n_modes) if states else all(map(_has_spectrum, forms))
    return prefer("second attempt", Route.FALLBACK, Route.RESOLVENT, when=in_reach)


def _has_spectrum(form: Form) -> bool:
    return spectrum_is_in_reach(form.n_modes, band_order(form)[1])
