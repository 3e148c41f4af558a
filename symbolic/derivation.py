"""`derive`, and the steps from a Hamiltonian to its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symbolic._inputs import as_finite
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.model.parsed import Model, parse
from symbolic.narration.bloch import bloch_steps
from symbolic.narration.energy_and_gap import closing_steps
from symbolic.narration.further_results import further_steps
from symbolic.narration.model import model_steps
from symbolic.steps import Narrated, Step


@dataclass(frozen=True, repr=False)
class Derivation(BlochHamiltonian, Narrated):
    """What `derive` found, as functions of the momentum `k`. `print` shows the steps.

    Every cell has `bloch_matrix` and `characteristic_polynomial`. A formula that does not exist
    for this cell raises ValueError. Each one is worked out when it is first asked for.

    Attributes:
        k: The momentum: a symbol, or a tuple of them in more than one dimension.
        model: What `parse` read, or None if the couplings were given.
        hopping: h_r for each offset r.
        pairing: Δ_r for each offset r.
        constant: c, the energy added for each cell.
    """

    _epilogue: tuple[Step, ...] = ()

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Each step with its equations, from the Hamiltonian to its energies and its edge modes."""
        preface = () if self.model is None else model_steps(self.model)
        results = *closing_steps(self), *further_steps(self)
        return (*preface, *bloch_steps(self), *results, *self._epilogue)

    def __repr__(self) -> str:
        order = self.bloch_matrix.rows
        if order <= 2:
            return f"<Derivation with upper band {self.bands[-1]}>"
        return f"<Derivation with a {order}×{order} Bloch matrix>"


@operation
def derive(
    hopping: Any, pairing: Mapping[Any, Any] | None = None, *, constant: Any = 0
) -> Derivation:
    """Diagonalise Ĥ = Σ_j [a†_j h_0 a_j + Σ_r (a†_j h_r a_{j+r} + a†_j Δ_r a†_{j+r} + h.c.) + c].

    j counts cells, and the Fourier transform is a_j = N^(-1/2) Σ_k e^(ik·j) f_k. The call builds
    the Bloch matrix; its polynomial and bands take a bounded amount of work when first used.

    Args:
        hopping: h_r for each offset r, which is an integer or a tuple of up to three. It is a
            number or a SymPy expression, or an n×n matrix for a cell of n sites. Give each bond
            once. Or the whole Hamiltonian: its text, the result of `parse`, or a `LatticeModel`.
        pairing: Δ_r, likewise. Within a cell, an antisymmetric Δ_0 adds ½(a† Δ_0 a† + h.c.).
        constant: c, the energy added for each cell.

    Symbols, and functions of them that hold no i, are taken as real: write a complex coupling as
    `t*exp(I*phi)` or `a + I*b`. Only a symbol declared `complex=True`, or something like
    `sqrt(a + I*b)`, appears inside `re` and `im`. Results hold your own symbols, so `subs` works.
    If one of them is called k, the momentum gets another name. Nothing calls `simplify`.

    Returns:
        A `Derivation`, which prints as its steps.

    >>> derive("-sum_j (X_j X_{j+1} + g Z_j)").dispersion
    2*sqrt(g**2 - 2*g*cos(k) + 1)
    >>> import sympy
    >>> g = sympy.Symbol("g")
    >>> ising = derive({0: 2 * g, 1: 1}, {1: 1})
    >>> ising.dispersion
    2*sqrt(g**2 + 2*g*cos(k) + 1)
    >>> v, w = sympy.symbols("v w")
    >>> derive({0: [[0, v], [v, 0]], 1: [[0, 0], [w, 0]]}).bands[1]
    sqrt(v**2 + 2*v*w*cos(k) + w**2)
    """
    model = parse(hopping) if isinstance(hopping, str) else hopping
    if isinstance(model, Model):
        if pairing is not None or constant != 0:
            raise TypeError("a model brings its own pairing and constant: write them in its text")
        model = model._for_any_size()
        return Derivation._of(model.hopping, model.pairing, model.constant, model)
    if hasattr(hopping, "hopping") and hasattr(hopping, "pairing"):
        if pairing is not None:
            raise TypeError("a model brings its own pairing: give a model or couplings, not both")
        if not isinstance(hopping.hopping, Mapping):
            raise TypeError(
                f"{hopping!r} has no couplings by offset: give the LatticeModel or the "
                "dictionaries that it was built from"
            )
        constant = as_finite(constant, "constant") + getattr(hopping, "constant", 0)
        hopping, pairing = hopping.hopping, hopping.pairing
    return Derivation._of(hopping, pairing, constant)
