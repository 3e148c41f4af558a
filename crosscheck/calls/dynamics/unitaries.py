"""Gaussian unitaries, each of which is read as its 2N × 2N matrix."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array, dense, swap_halves
from crosscheck.calls.references import local
from crosscheck.calls.references.agreement import allowing, same_state, step_tolerance
from crosscheck.calls.references.arguments import gamma_of, model_of, parity_sign, require_size
from crosscheck.calls.references.brute_force import evolved_matrix, same_as
from crosscheck.calls.references.drives import Drive, random_probes, refined
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.dynamics import rotated
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import dagger, to_ladders


def _turn(u: Any, parity: int = 1) -> Array:
    """W, with Γ → W Γ W† for the states that start with this parity."""
    return to_ladders(_rotation(u, parity))


def _rotation(u: Any, parity: int) -> Array:
    require_size(u.n_modes)
    return np.asarray(u.sector(parity).majorana_matrix())


def _parities(*unitaries: Any) -> tuple[int, ...]:
    return (1, -1) if any(u.is_ring for u in unitaries) else (1,)


def _sign(rotation: Array) -> int:
    return int(np.linalg.slogdet(rotation)[0])


def _angles(rotation: Array) -> Array:
    """Each |θ|, ascending. R ∓ 1 has the singular values 2 sin |θ/2| and 2 cos(θ/2)."""
    sines, cosines = (np.linalg.svdvals(rotation + k * np.eye(len(rotation))) for k in (-1, 1))
    return np.asarray(2 * np.arctan2(sines[::-1], cosines))


def _along_each_axis(u: Any) -> list[Any]:
    found = []
    for axis in "ZXY":
        with suppress(ValueError):
            found.append(u.along(axis))
    return found


def _period(s: Samples) -> Any:
    """Long enough for the quasi-energies to fold."""
    return fgs.propagator(fresh(s.own(s.fermions)), 3 * s.time)


def _kick(s: Samples) -> Any:
    return fgs.propagator(s.potential, 1 / s.scale)


enter("propagator", lambda s: [call(s.ham, -s.time)], COSTLY_MODES)


def _applications(s: Samples) -> Iterator[Call]:
    """On all modes, on scattered fermions, and on spins against the order of the chain."""
    yield call(_period(s), s.quenched)
    if s.n > 1:
        gates = fgs.GaussianUnitary.from_majorana(np.linalg.qr(s.noise(s.n // 2, 4, 4).real).Q)
        sites = np.random.default_rng(0).permutation(s.n)[: s.n // 2 * 2].reshape(-1, 2)
        yield call(gates, s.mixed.with_axis("Z"), sites)
        bond = fgs.SpinChain(2, {"XX": 0.7, "XY": -0.4, "Z": [0.3, 1.1]})
        yield call(
            s.own(fgs.propagator(bond, 1.0)), s.generic, [0, -1] if s.generic.is_pure else [1, 0]
        )


enter("apply", _applications, COSTLY_MODES)
enter(
    "quasi_energies", lambda s: [call(_period(s), 0.7, modes=s.is_small)], COSTLY_MODES, costly=True
)
enter("floquet_hamiltonian", lambda s: [call(_period(s), 0.7)], COSTLY_MODES, costly=True)
enter("GaussianUnitary.from_majorana", lambda s: [call(np.linalg.qr(s.noise(6, 6).real).Q)])
enter("GaussianUnitary.__matmul__", lambda s: [call(_kick(s), _period(s))], 60)
enter("GaussianUnitary.inverse", lambda s: [call(_period(s))], 60)
enter("GaussianUnitary.__pow__", lambda s: [call(_kick(s) @ _period(s), k) for k in (5, -2)], 60)


@witness("propagator", FOCK)
def _(result: Any, ham: Any, t: float) -> Findings:
    """By what it does to a generic state."""
    if not hasattr(ham, "n_modes"):
        raise Inapplicable
    state = Samples(ham).generic
    return same_as(fgs.apply(result, state), evolved_matrix(state, ham, t))


@witness("propagator")
def propagator(result: Any, ham: Any, t: float, **options: Any) -> Iterator[Comparison]:
    for u in _along_each_axis(result):
        if callable(ham) or isinstance(ham, list | tuple):
            for parity in (1, -1):
                yield _driven(u, parity, ham, float(t), **options)
            continue
        model = model_of(ham, moving=u)
        for parity in _parities(u, model):
            expected = model.sector(parity).propagator(float(t))
            yield Comparison(_turn(u, parity), expected, allowing(1e-14 * abs(t) * model.scale))


def _driven(
    u: Any,
    parity: int,
    ham_of_t: Any,
    t: float,
    tol: float | None = None,
    max_step: float | None = None,
    breakpoints: Any = None,
    **_: Any,
) -> Comparison:
    """W v for random vectors v that the drive carries along."""
    turn = _turn(u, parity)
    probes = random_probes(len(turn))
    found, allowed = turn @ probes, step_tolerance(tol)
    if not t:
        return Comparison(found, probes, allowed)
    drive = Drive(ham_of_t, t, parity, u)
    cuts = drive.cuts(breakpoints, search=max_step is None and breakpoints is None)
    return refined(
        lambda step: Comparison(found, drive.carried(probes, cuts, step), allowed), t, max_step
    )


@witness("apply", FOCK)
def _(result: Any, u: Any, state: Any, sites: Any) -> Findings:
    if sites is None:
        raise Inapplicable
    return same_as(result, local.after_layer_in_fock_space(state, u, sites))


@witness("apply")
def apply(result: Any, u: Any, state: Any, sites: Any) -> Findings:
    if sites is not None:
        return same_state(result, local.after_layer(gamma_of(state), u, sites, state.axis))
    gamma, u = gamma_of(state), u.along(state.axis)
    rotation = _rotation(u, parity_sign(state) if u.is_ring else 1)
    return same_state(result, rotated(gamma, rotation))


@witness("GaussianUnitary.from_majorana")
def from_majorana(result: Any, matrix: Any) -> Findings:
    """The nearest orthogonal matrix, since rounding is repaired."""
    found = (
        _rotation(result, 1) if hasattr(result, "n_modes") else [_rotation(u, 1) for u in result]
    )
    left, _, right = np.linalg.svd(dense(matrix).real.astype(float))
    return Comparison(found, left @ right)


@witness("GaussianUnitary.__matmul__")
def product(result: Any, self: Any, first: Any) -> Iterator[Comparison]:
    self, first = self.along(result.axis), first.along(result.axis)
    for parity in _parities(result, self, first):
        start = _rotation(first, parity)
        expected = _rotation(self, parity * _sign(start)) @ start
        yield Comparison(_rotation(result, parity), expected)


@witness("GaussianUnitary.inverse")
def inverse(result: Any, self: Any) -> Iterator[Comparison]:
    return power(result, self, -1)


@witness("GaussianUnitary.__pow__")
def power(result: Any, self: Any, exponent: int) -> Iterator[Comparison]:
    """By repeated squaring, from two periods, which may pass through both sectors."""
    count = abs(int(exponent))
    tolerance = allowing(1e-15 * count * np.sqrt(self.n_modes))
    for parity in _parities(result, self):
        start = _rotation(self, parity)
        twice = _rotation(self, parity * _sign(start)) @ start
        forward = np.linalg.matrix_power(twice, count // 2)
        forward = start @ forward if count % 2 else forward
        if exponent >= 0:
            yield Comparison(_rotation(result, parity), forward, tolerance)
        else:
            end = parity * _sign(start) ** (count % 2)
            yield Comparison(_rotation(result, end), forward.T, tolerance)


@witness("quasi_energies")
def quasi_energies(
    result: Any, u: Any, period: float = 1.0, modes: bool = False
) -> Iterator[Comparison]:
    rotation, phases = _rotation(u, 1), period * (result.energies if modes else result)
    yield Comparison(np.repeat(phases, 2), _angles(rotation))
    if modes:
        vectors, values = result.unitary, np.exp(1j * np.concatenate([phases, -phases]))
        yield Comparison(to_ladders(rotation) @ vectors, vectors * values)
        yield Comparison(dagger(vectors) @ vectors, np.eye(len(vectors)))
        yield Comparison(swap_halves(vectors).conj(), vectors)


@witness("floquet_hamiltonian")
def floquet_hamiltonian(
    result: fgs.Hamiltonian, u: Any, period: float = 1.0
) -> Iterator[Comparison]:
    turn, found = _turn(u), Quadratic(result)
    yield Comparison(found.propagator(period), turn)
    yield Comparison(max(period * found.mode_energies[-1], np.pi), np.pi)
