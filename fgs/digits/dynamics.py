"""Evolution: in real and imaginary time, without a Hermitian generator, and on average."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from fgs._arrays import RealArray
from fgs.digits import balls
from fgs.digits.bounded import Bounded, inverse, to_form
from fgs.digits.equilibrium import ascending, levels_at
from fgs.digits.hamiltonian import Quadratic, exact_matrix, exactly, quadratic
from fgs.digits.matrix import ONE, J, Matrix, Z, fixed, join
from fgs.digits.search import Unsettled, search, show
from fgs.digits.state import Exact
from fgs.forms import Form
from fgs.forms.base import RESOLUTION

Generator: TypeAlias = Form | tuple[Form, ...]
"""One Hamiltonian, or those of the even and the odd sector of a spin ring."""

Factors: TypeAlias = tuple[tuple[Any, float], ...]
"""A product whose first factor acts first. Each is (a form, a time) or (`Factors`, a power)."""


def evolved(state: Exact, generator: Generator, t: float | Fraction) -> Exact:
    turn = _exponential(_acting_on(state, generator), exactly(t), state.bits)
    return Exact(turn.sandwich(state.gamma), state.mixed)


def rotated(state: Exact, factors: Factors) -> Exact:
    return Exact(rotation_of(factors, state.bits).sandwich(state.gamma), state.mixed)


def rotation_matrix(factors: Factors, n_modes: int) -> tuple[RealArray, bool]:
    """The orthogonal 2N×2N matrix, and whether it has pairing."""

    def attempt(bits: int) -> tuple[RealArray, bool]:
        turn = rotation_of(factors, bits)
        if not turn.error < 1e-17:
            raise Unsettled(f"it is only known to {show(turn.error)}")
        return join(turn.matrix.doubles()), turn.matrix.has_pairing

    return search("the rotation", n_modes, attempt)


def wrapped(form: Form, t: float) -> Form:
    """The form whose exponential is e^{t · form}, with the phases reduced to [−π, π]."""

    def attempt(bits: int) -> Form:
        ham = quadratic(form)
        modes, time = ham.modes(bits), ham.unit * t
        if not (error := abs(time) * modes.error) < 1e-18:
            raise Unsettled(f"the phases are only known to {show(error)}")
        turns = [time * level / (2 * arb.pi()) for level in modes.levels]
        phases = [2 * arb.pi() * (turn - (turn + 0.5).mid().floor()) for turn in turns]
        # The function jumps, but its exponential does not, so the modes' own error is enough.
        return to_form(modes.function(J, phases, arb(0)))

    return search("the phases", form.n_modes, attempt)


def cooled(state: Exact, generator: Generator, tau: float | Fraction) -> Exact:
    """e^{−τĤ} ρ e^{−τĤ}, normalised."""
    ham = _acting_on(state, generator)
    modes, time = ham.modes(state.bits), ham.unit * exactly(tau)
    levels = modes.levels
    if state.particles is not None and not ham.matrix.has_pairing:
        if state.particles in (0, state.n_modes):
            return state
        # A chemical potential changes nothing, and at the Fermi level it takes the fewest bits.
        ladder = sorted(levels, reverse=tau < 0)
        fermi = ((ladder[state.particles - 1] + ladder[state.particles]) / 2).mid()
        levels = [level - fermi for level in levels]
    tanh = modes.function(J, [(time * level).tanh() for level in levels], abs(time))
    sech = modes.function(ONE, [(time * level).sech() for level in levels], abs(time))
    return Exact(filtered(state.gamma, -tanh, sech), state.mixed)


def filtered(form: Bounded, other: Bounded, root: Bounded) -> Bounded:
    """γ of √σ ρ √σ, normalised, from γ of ρ, γ of σ, and root = √(1 + γ_σ²)."""
    reason = "the state's weight after the evolution cannot be told from zero"
    solved, size = inverse(other.times(form).one_minus(), reason)
    return other + root.sandwich(form.times(solved, size), size)


def damped(state: Exact, ham: Form, damping: Form, t: float | Fraction) -> Exact:
    """V ρ V†, normalised, with V = e^{−i(Ĥ − iK̂)t}.

    The one-body matrix P becomes V P (1 − P + V†V P)⁻¹ V†, which needs no eigenvectors.
    """
    bits, parts = state.bits, [exact_matrix(ham), exact_matrix(damping)]
    paired = any(matrix.has_pairing for matrix in (*parts, state.gamma.matrix))
    h, k = (balls.to_balls(Bounded(matrix, arb(0)), paired=paired) for matrix in parts)
    one = balls.identity(h.nrows())
    if state.is_pure and not paired:  # uniform damping changes nothing, but would cost bits
        k -= one * (k.trace() / k.nrows()).mid()
    size = max(float(matrix.norm()) for matrix in parts) * abs(float(t))
    balls.spend_products(h, 20 + math.log2(2 + min(size, 1e300)))
    flow = ((h * balls.IMAGINARY + k) * -exactly(t)).exp()
    start = (one + balls.to_balls(state.gamma, paired=paired)) / 2
    moved, back = flow * start, balls.adjoint(flow)
    later = moved * balls.solved(one - start + back * moved, back)
    return Exact(balls.from_balls(2 * later - one, bits, paired=paired), state.mixed)


def dephased(state: Exact, form: Form, numbers: RealArray | None) -> Exact:
    """The average over all times, where the modes, by size, that have one number are degenerate.

    Without `numbers`, levels are one if they agree to `RESOLUTION` of their own size.
    """
    ham = quadratic(form)
    modes = ham.modes(state.bits)
    order, sizes, signs = ascending(modes)
    if numbers is None:
        energies = np.abs(levels_at(ham, state.bits))
        numbers = np.cumsum(np.diff(energies, prepend=0.0) > RESOLUTION * energies, dtype=float)
    signed = np.empty(len(order))
    signed[order] = numbers
    signed *= signs
    ladder, steps = [arb(0), *sizes], np.flatnonzero(np.diff(numbers, prepend=0))
    gap = min(((ladder[k + 1] - ladder[k]).mid() for k in steps), default=arb(1))
    if not gap > 8 * modes.error:
        raise Unsettled("two levels cannot be told apart")
    basis = Bounded(modes.basis, (4 * len(order) * modes.error / gap).abs_upper())
    inside = basis.T.sandwich(state.gamma)
    # A pair stands still if its two energies add up to zero.
    kept = {
        unit: np.where(signed[:, None] == (signed if unit < Z else -signed), part, 0)
        for unit, part in inside.matrix.parts.items()
    }
    return Exact(basis.sandwich(Bounded(Matrix(kept, state.bits), inside.error)), state.n_modes)


def _acting_on(state: Exact, generator: Generator) -> Quadratic:
    if isinstance(generator, tuple):
        generator = generator[-1 if len(generator) > 1 and state.parity == -1 else 0]
    return quadratic(generator)


def _exponential(ham: Quadratic, t: arb, bits: int) -> Bounded:
    modes, time = ham.modes(bits), ham.unit * t
    basis = modes.basis
    angles = [(time * level).sin_cos() for level in modes.levels]
    sines, cosines = ([fixed(pair[k], basis.bits) for pair in angles] for k in (0, 1))
    turned = basis.times_diagonal(ONE, cosines) + basis.times_diagonal(J, sines)
    spread = max(value.rad() for pair in angles for value in pair)
    error = (abs(time) + 3) * modes.error + 4 * spread + 8 * basis.rounding()
    return Bounded(turned @ basis.T, error)


def rotation_of(factors: Factors, bits: int) -> Bounded:
    result = None
    for base, exponent in factors:
        if isinstance(base, Form):
            turn = _exponential(quadratic(base), exactly(exponent), bits)
        else:
            turn = _power(rotation_of(base, bits), int(exponent))
        result = turn if result is None else turn.times(result)
    assert result is not None
    return result


def _power(base: Bounded, exponent: int) -> Bounded:
    result = base = base.T if exponent < 0 else base
    for digit in f"{abs(exponent):b}"[1:]:
        result = result.times(result)
        result = result.times(base) if digit == "1" else result
    return result
