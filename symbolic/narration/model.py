"""The first steps of a derivation: the Hamiltonian as it was read, and its fermions."""

import math

from symbolic.model.parsed import Model
from symbolic.operators.spin_chains import jordan_wigner_steps
from symbolic.steps import Step, equation, label


def model_steps(model: Model) -> tuple[Step, ...]:
    """What comes before the Fourier transform."""
    hamiltonian = equation(label("H", r"\hat{H}", commutative=False), model.operator)
    sites, alphabet = math.prod(model._cell.period), model._alphabet
    cell = f" It repeats after {sites} sites, which make a cell." * (sites > 1)
    if model.spins is not None:
        steps = jordan_wigner_steps(list(model.spins), model.axis)
        return Step(f"The spin Hamiltonian, in Pauli matrices.{cell}", (hamiltonian,)), *steps
    if alphabet.majoranas:
        cell += " The two Majoranas of a mode are a + a† and i(a† − a)."
    if len(alphabet.orbitals) > 1:
        cell += f" The orbitals of a site are, in order, {', '.join(alphabet.orbitals)}."
    if model._tails:
        cell += (
            " The sums over the range enter the Bloch matrix, besides the couplings listed next, "
            "as CosineSeries(α, λ, k) + i SineSeries(α, λ, k) = Σ λ^r exp(ikr)/r^α."
        )
    if alphabet.spin:
        cell += " Spin up comes before spin down."
    return (Step(f"The Hamiltonian as it was read, in normal order.{cell}", (hamiltonian,)),)
