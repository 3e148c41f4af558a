"""The quantities of one momentum: the dispersion, the Bogoliubov angle and the occupation."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import sympy

import fgs
from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Evaluator, Point
from crosscheck.formulas.quantities.base import Convention, Quantity, Reference
from crosscheck.formulas.references.system import System


class Band(Quantity):
    """`name` is a quantity of the table, or "band" for a level with its sign."""

    system: System

    def __init__(self, system: System, name: str, momenta: Sequence[Any]) -> None:
        super().__init__()
        self.system, self.name, self.momenta = system, name, momenta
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
            upper = energies[len(energies) // 2 * self.system.is_doubled :][::-1]
            return Reference(tuple(upper if len(energies) > 2 else upper[:1]), 1e-15 * unit, unit)
        particle, hole = np.linalg.norm(modes[:, -1].reshape(2, -1), axis=1)
        value = np.arctan2(hole, particle) if self.name == "angle" else hole**2
        return Reference((value,), 1e-15 * unit / np.ptp(energies))

    def second_opinion(self, points: Sequence[Point]) -> tuple[str, Point, Reference] | None:
        system, point = self.system, points[0]
        if system.spins and system.width > 1:  # the engine knows only uniform rings of spins
            return None
        ring = system.build(point, (2 * system.reach + 4,) * system.dimensions, "periodic")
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
        for (move, shift, is_flipped), sign, (meaning, quantity, read) in product(
            moves, (1, -1), list(self._meanings())
        ):
            fourier = "the other sign of the Fourier transform, k → −k" * (sign < 0)
            words = "; ".join(filter(None, [meaning, move, fourier]))
            moved = {k: shift(sign * k) for k in momenta}
            yield Convention(words, quantity, partial(quantity._translate, moved, read, is_flipped))

    def _meanings(self) -> Iterator[tuple[str, "Band", Any]]:
        if self.name == "angle":
            yield "", self, partial(_folded, period=sympy.pi)
            yield "the angle is 2θ", self, lambda f: _folded(f, 2 * sympy.pi) / 2
            return
        yield "", self, lambda f: f
        if (
            self.name == "dispersion"
            and self.system.width == 1
            and not self.system.derivation.pairing
        ):
            words = "it is the band ξ(k) with its sign, where E(k) is the energy of an excitation"
            if self.system.is_doubled:
                yield words, Band(self.system, "band", self.momenta), lambda f: f

    def _translate(self, moved: dict[Any, Any], read: Any, is_flipped: bool, formula: Any) -> Any:
        value = read(formula.xreplace(moved) if any(k != v for k, v in moved.items()) else formula)
        if not is_flipped or self.name == "dispersion":
            return value
        return {"angle": sympy.pi / 2, "occupation": 1, "band": 0}[self.name] - value

    def constants(self) -> list[Any]:
        return [sympy.S.One, *self.system.parameters] if self.name != "angle" else [sympy.pi]

    def derived(self) -> Any:
        d = self.system.derivation
        if self.name == "band":
            formula = d.xi
        elif self.name == "dispersion":
            formula = d.bands[-1] if d.has_closed_bands else None
        else:
            formula = d.angle if self.name == "angle" else d.v_squared
        if formula is None:
            return None
        return formula.xreplace(dict(zip(d.momenta, self.momenta, strict=True)))


def _folded(angle: Any, period: Any) -> Any:
    """The size of an angle, once whole periods are taken off. Its sign is a choice of phase."""
    turns = sympy.floor(sympy.re(angle, evaluate=False) / period + sympy.S.Half, evaluate=False)
    return sympy.Abs(angle - period * turns, evaluate=False)
