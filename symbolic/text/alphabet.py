"""The operators that a text uses, and the modes that they stand for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import sympy

from symbolic.operators.elements import (
    DOWN,
    UP,
    Pauli,
    Tag,
    annihilator,
    creator,
    parts_of,
    site_of,
)
from symbolic.text.errors import two_readings

# Each as a sum of Pauli matrices. S^± is σ^±, and S^x is half of σ^x.
_SPINS = {
    **{letter.lower(): {letter: sympy.S.One} for letter in "XYZ"},
    "+": {"X": sympy.S.Half, "Y": sympy.I / 2},
    "-": {"X": sympy.S.Half, "Y": -sympy.I / 2},
}


class Typed(NamedTuple):
    """One operator as it was typed."""

    sort: str
    """"spin", "number", "majorana", "creator" or "annihilator"."""
    letter: str
    site: tuple[sympy.Expr, ...]
    tags: tuple[Tag, ...]

    def on_axes(self, dimensions: int) -> Self:
        """With the numbers that are not coordinates as tags, as the 1 of c_{j,1} is."""
        numbers = [i for i, part in enumerate(self.site) if part.is_Integer]
        extra = numbers[len(numbers) - (len(self.site) - dimensions) :]
        extra = extra if len(self.site) > dimensions else []
        site = tuple(part for i, part in enumerate(self.site) if i not in extra)
        return self._replace(site=site, tags=(*(Tag(str(self.site[i])) for i in extra), *self.tags))

    @property
    def spin(self) -> Tag | None:
        spins = {UP: UP, DOWN: DOWN, Tag("+"): UP, Tag("-"): DOWN}
        return next((spins[tag] for tag in self.tags if tag in spins), None)

    @property
    def suffix(self) -> str:
        return "".join(tag.name for tag in self.tags if tag.name not in "↑↓+-")


@dataclass(frozen=True)
class Alphabet:
    """The modes of a site. A label holds the site, then the orbital and the spin if they vary."""

    dimensions: int = 1
    orbitals: tuple[str, ...] = ("c",)
    spin: bool = False
    majoranas: tuple[str, ...] = ()
    """Their names. Two in a row make one orbital; one name alone has two sites for each mode."""
    first_majorana: int = 0

    @classmethod
    def of(cls, found: Iterable[Typed], *, is_hamiltonian: bool) -> Self:
        """What the operators of a text have in common."""
        found = list(found)
        counts = (sum(not (is_hamiltonian and x.is_Integer) for x in op.site) for op in found)
        dimensions = max(counts, default=1) or 1
        found = [op.on_axes(dimensions) for op in found]
        fermions = [op for op in found if op.sort in ("creator", "annihilator")]
        majoranas = [op for op in found if op.sort == "majorana"]
        flavours = sorted(_names(majoranas), key=lambda name: (name != "x", name))
        if is_hamiltonian and majoranas and fermions:
            raise ValueError("write the Hamiltonian in Majoranas or in fermions, not in both")
        spins = {op.letter == "tau" for op in found if op.sort == "spin"}
        if len(spins) > 1:
            raise ValueError("a chain has one kind of spin: number τ and σ as sites 2j and 2j + 1")
        if len(flavours) % 2 and len(flavours) > 1:
            raise ValueError(f"the Majoranas {', '.join(flavours)} cannot be paired into modes")
        counted = {op.suffix for op in found if op.sort == "number" and op.suffix}
        letters = {op.letter for op in fermions}
        orbitals = _names(fermions) | (counted - letters - {op.suffix for op in fermions})
        offsets = [op.site[0].as_coeff_Add()[0] for op in majoranas]
        return cls(
            dimensions,
            tuple(sorted(orbitals) or flavours[::2] or ["c"]),
            any(op.spin for op in found if op.sort != "spin"),
            tuple(flavours),
            int(min(offsets)) if is_hamiltonian and len(flavours) == 1 else 0,
        )

    def operator(self, typed: Typed) -> sympy.Expr:
        """The operator in `creator`, `annihilator` and `Pauli`."""
        typed = typed.on_axes(self.dimensions)
        if len(typed.site) != self.dimensions:
            raise ValueError(f"expected {self.dimensions} site indices, as elsewhere")
        if typed.sort == "spin":
            return _spin(typed)
        if typed.sort == "majorana":
            return self._majorana(typed)
        if typed.sort == "number":
            spins = [typed.spin] if typed.spin or not self.spin else [UP, DOWN]
            labels = [self.label(typed.site, self._orbital(typed), spin) for spin in spins]
            return sympy.Add(*(creator(label) * annihilator(label) for label in labels))
        label = self.label(typed.site, self._orbital(typed), typed.spin)
        return creator(label) if typed.sort == "creator" else annihilator(label)

    def label(
        self, site: tuple[sympy.Expr, ...], orbital: str, spin: Tag | None
    ) -> tuple[object, ...]:
        if self.spin != (spin is not None):
            raise ValueError("give every fermion a spin, ↑, ↓ or a summed σ, or give none a spin")
        return (*site, *[orbital] * (len(self.orbitals) > 1), *[spin] * self.spin)

    def _orbital(self, typed: Typed) -> str:
        if len(self.orbitals) == 1 and not typed.suffix:
            return self.orbitals[0]
        letter = "" if typed.sort == "number" else typed.letter
        for name in (letter + typed.suffix, typed.suffix, letter.swapcase() + typed.suffix):
            if name in self.orbitals:
                return name
        if typed.sort == "number" and not typed.suffix:
            each = [f"n^{{{name}}}" for name in self.orbitals]
            raise ValueError(two_readings("n", f"{each[0]} for one orbital", " + ".join(each)))
        raise ValueError(f"this is none of the orbitals {', '.join(self.orbitals)}")

    def _majorana(self, typed: Typed) -> sympy.Expr:
        """γ² = 1, and the first of a mode's two is a + a†. x and p are this package's, x² = ½."""
        site, names = typed.site, self.majoranas
        if typed.letter in "xp":
            place = "xp".index(typed.letter)
        elif len(names) > 1:
            name = next((x for x in (typed.letter + typed.suffix, typed.suffix) if x in names), "")
            if not name:
                raise ValueError(f"this is none of the Majoranas {', '.join(names)}")
            place = names.index(name)
        else:
            number = sympy.expand(site[0] - self.first_majorana)
            # A label of unknown parity may as well have a mode of its own.
            place = int(bool(number.is_odd))
            site = site if number.is_odd is None else ((number - place) / 2, *site[1:])
        label = self.label(site, self.orbitals[min(place // 2, len(self.orbitals) - 1)], typed.spin)
        a, a_dagger = annihilator(label), creator(label)
        scale = 1 / sympy.sqrt(2) if typed.letter in "xp" else 1
        return scale * (sympy.I * (a_dagger - a) if place % 2 else a + a_dagger)


class Cell(NamedTuple):
    """The order of a cell's modes: sites in C order, then orbitals, then spin up and down."""

    alphabet: Alphabet
    period: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.period) * len(self.alphabet.orbitals) * (1 + self.alphabet.spin)

    def place(self, operator: sympy.Expr) -> tuple[tuple[Any, ...], int]:
        """The cell of an operator, and its mode there."""
        cell, mode = [], 0
        for part, period in zip(site_of(operator), self.period, strict=True):
            is_range = period == 1 and {type(x) for x in part.free_symbols} == {sympy.Dummy}
            if not part.is_Integer and not is_range:
                raise ValueError(
                    f"the site {part} is not a whole number; on a lattice, write each "
                    "coordinate, as in sum_{x,y} c†_{x,y} c_{x+1,y}"
                )
            whole, rest = divmod(int(part), period) if part.is_Integer else (part, 0)
            cell.append(whole)
            mode = mode * period + rest
        tags = [part for part in parts_of(operator.name) if isinstance(part, Tag)]
        orbitals = self.alphabet.orbitals
        mode = mode * len(orbitals) + (orbitals.index(tags[0].name) if len(orbitals) > 1 else 0)
        return tuple(cell), 2 * mode + (tags[-1] == DOWN) if self.alphabet.spin else mode


def _names(operators: list[Typed]) -> set[str]:
    """a and b, or A and B for c_A and c_B."""
    is_one_letter = len({op.letter for op in operators}) == 1
    return {op.suffix if is_one_letter and op.suffix else op.letter + op.suffix for op in operators}


def _spin(typed: Typed) -> sympy.Expr:
    axes = [typed.letter.lower()] if typed.letter in "XYZ" else []
    axes += [tag.name for tag in typed.tags]
    if axes in (["±"], ["∓"]):
        raise ValueError(two_readings(f"σ^{axes[0]}", "σ^+", "σ^-"))
    if len(axes) != 1 or axes[0] not in _SPINS or len(typed.site) != 1:
        raise ValueError("a spin has one axis, x, y, z, + or −, and one site of a chain")
    size = sympy.S.Half if typed.letter in "Ss" and axes[0] in "xyz" else 1
    site = sympy.expand(typed.site[0])
    return size * sympy.Add(*(c * Pauli(letter, site) for letter, c in _SPINS[axes[0]].items()))
