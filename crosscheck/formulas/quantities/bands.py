"""The quantities of one momentum: the dispersion, the Bogoliubov angle and the occupation."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy.special
import sympy

import fgs
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Evaluator, Point
from crosscheck.formulas.quantities.base import Convention, Quantity, Reference
from crosscheck.formulas.references.system import System
from symbolic.bloch.series import Series

PLUS_MINUS = sympy.Symbol("±", integer=True)
"""+1 for the upper band, and −1 for the lower."""
_DOUBLED = "the angle is 2θ"


class Band(Quantity):
    """`name` is a quantity of the table, or "band" for a level with its sign."""

    system: System

    def __init__(
        self,
        system: System,
        name: str,
        momenta: Sequence[Any],
        beta: Any = sympy.oo,
        has_sign: bool = False,
    ) -> None:
        super().__init__()
        self.system, self.name, self.momenta, self.beta = system, name, momenta, beta
        self.has_sign = has_sign  # whether the formula holds a ±
        if name in ("angle", "occupation"):
            system.derivation.angle  # noqa: B018, refuses a cell that has no one angle

    def _reference(self, point: Point) -> Reference:
        return self._of_matrix(self.system.bloch(point, self._k(point)), point)

    def _k(self, point: Point) -> list[Array]:
        return [Evaluator()(k, point) for k in self.momenta]

    def _of_matrix(self, matrix: Array, point: Point) -> Reference:
        energies, modes = np.linalg.eigh(matrix)
        unit = self.system.unit(point)
        if self.name == "band":
            return Reference((matrix[0, 0].real,), 1e-15 * unit, unit)
        if self.name == "dispersion":
            # Among more than two bands, none is "the" dispersion.
            outermost = energies[:: -int(point.get(PLUS_MINUS, 1))]
            count = len(energies) // (1 + self.system.is_doubled) if len(energies) > 2 else 1
            return Reference(tuple(outermost[:count]), 1e-15 * unit, unit)
        if self.beta != sympy.oo:
            beta = float(Evaluator()(self.beta, point))
            filled = abs(modes[0]) ** 2 @ scipy.special.expit(-beta * energies)
            return Reference((filled,), 1e-15 * (1 + beta * unit))
        particle, hole = np.linalg.norm(modes[:, -1].reshape(2, -1), axis=1)
        value = np.arctan2(hole, particle) if self.name == "angle" else hole**2
        return Reference((value,), 1e-15 * unit / np.ptp(energies))

    def second_opinion(self, points: Sequence[Point]) -> tuple[str, Point, Reference] | None:
        system, point = self.system, points[0]
        if system.spins and system.width > 1:  # the engine knows only uniform rings of spins
            return None
        cells = 2 * system.reach + 4
        if system.derivation.bloch_matrix.has(Series):
            # Bonds that go round a ring give the chain's matrix only at the ring's own momenta.
            if not self.momenta[0].is_Symbol:
                return None
            point = point | {self.momenta[0]: 2 * np.pi / cells}
        ring = system.build(point, (cells,) * system.dimensions, "periodic")
        ring = ring.sector(+1) if system.spins else ring
        k = np.squeeze(self._k(point))
        matrix = fgs.topology.bloch_matrix(ring, k)
        if system.is_doubled and len(matrix) == system.width:
            holes = -fgs.topology.bloch_matrix(ring, -k).T
            matrix = np.block([[matrix, 0 * matrix], [0 * matrix, holes]])
        return "the engine's Bloch matrix", point, self._of_matrix(matrix, point)

    def conventions(self) -> Iterator[Convention]:
        momenta = [s for k in self.momenta for s in k.free_symbols if not s.is_integer]
        # Each of these gives the user's k in terms of ours.
        moves: list[tuple[str, Any, bool]] = [("", lambda k: k, False)]
        if self.system.spins and all(k.is_Symbol for k in self.momenta):
            other = "k → k + π, as under the other Jordan-Wigner map"
            moves.append((other, lambda k: k + sympy.pi, False))
            moves.append((f"{other}, with Z = 2n − 1", lambda k: k + sympy.pi, True))
        if self.system.period > 1 and self.system.dimensions == 1:
            moves.append(
                (
                    "k is the momentum of a site, not of a cell",
                    lambda k: k / self.system.period,
                    False,
                )
            )
        meanings = {is_flipped: list(self._meanings(is_flipped)) for is_flipped in (False, True)}
        for (move, shift, is_flipped), sign in product(moves, (1, -1)):
            fourier = "the other sign of the Fourier transform, k → −k" * (sign < 0)
            moved = {k: shift(sign * k) for k in momenta}
            for meaning, quantity, read in meanings[is_flipped]:
                words = "; ".join(filter(None, [meaning, move, fourier]))
                yield Convention(words, quantity, partial(_translated, moved, read))

    def _meanings(self, is_flipped: bool) -> Iterator[tuple[str, "Band", Any]]:
        """What the formula may stand for, and our value from its. A flip exchanges n and 1 − n."""

        def flip(whole: Any, value: Any) -> Any:
            return whole - value if is_flipped else value

        if self.name == "angle":
            yield "", self, lambda f: flip(sympy.pi / 2, _folded(f, sympy.pi))
            yield _DOUBLED, self, lambda f: flip(sympy.pi / 2, _folded(f, 2 * sympy.pi) / 2)
            return
        yield "", self, partial(flip, 1) if self.name == "occupation" else lambda f: f
        if (
            self.name == "dispersion"
            and self.system.width == 1
            and not self.system.derivation.pairing
        ):
            words = "it is the band ξ(k) with its sign, where E(k) is the energy of an excitation"
            if self.system.is_doubled:
                yield words, Band(self.system, "band", self.momenta), partial(flip, 0)

    def constants(self) -> list[Any]:
        return [sympy.S.One, *self.system.parameters] if self.name != "angle" else [sympy.pi]

    def derived(self) -> Any:
        d = self.system.derivation
        if self.beta != sympy.oo:
            return None
        if self.name == "band":
            formula = d.xi
        elif self.name == "dispersion":
            formula = d.bands[-1] if d.has_closed_bands else None
            if formula is not None and self.has_sign:
                formula = (formula + d.bands[0]) / 2 + PLUS_MINUS * ((formula - d.bands[0]) / 2)
        else:
            formula = d.angle if self.name == "angle" else d.v_squared
        if formula is None:
            return None
        return formula.xreplace(dict(zip(d.momenta, self.momenta, strict=True)))


class OfAngle(Band):
    """A periodic function of the angle, as on the left of tan 2θ = …."""

    def __init__(self, system: System, momenta: Sequence[Any], function: sympy.Lambda) -> None:
        super().__init__(system, "angle", momenta)
        self.function = function

    def _of_matrix(self, matrix: Array, point: Point) -> Reference:
        angle, (theta,) = super()._of_matrix(matrix, point), self.function.variables
        # Its sign and a half turn are choices of phase.
        same = angle.values[0].real * np.array([1, -1, 1, -1]) + np.pi * np.array([0, 0, 1, 1])
        values = Evaluator()(self.function.expr, point | {theta: same})
        return Reference(tuple(values), 4 * angle.error * (1 + abs(values[0]) ** 2))

    def _meanings(self, is_flipped: bool) -> Iterator[tuple[str, Band, Any]]:
        (theta,) = self.function.variables
        theirs = sympy.pi / 2 - theta if is_flipped else theta
        for words, angle in ("", theirs), (_DOUBLED, 2 * theirs):
            function = sympy.Lambda(theta, self.function(angle))
            yield words, OfAngle(self.system, self.momenta, function), lambda f: f

    def constants(self) -> list[Any]:
        return [sympy.S.One]

    def derived(self) -> Any:
        return None


def _translated(moved: dict[Any, Any], read: Any, formula: Any) -> Any:
    return read(formula.xreplace(moved) if any(k != v for k, v in moved.items()) else formula)


def _folded(angle: Any, period: Any) -> Any:
    """The size of an angle, once whole periods are taken off. Its sign is a choice of phase."""
    turns = sympy.floor(sympy.re(angle, evaluate=False) / period + sympy.S.Half, evaluate=False)
    return sympy.Abs(angle - period * turns, evaluate=False)
