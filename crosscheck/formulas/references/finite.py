"""A finite lattice, by the engine and by brute force."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import fgs
from crosscheck.formulas.references.system import Estimate, Setting, System, Word
from crosscheck.textbook.terms import is_pauli, turned_to_z

_ROUNDING = 1e-13


@dataclass
class _Finite:
    system: System
    setting: Setting

    @property
    def _cells(self) -> tuple[int, ...]:
        assert self.setting.cells is not None
        return self.setting.cells

    @cached_property
    def hamiltonian(self) -> Any:
        return self.system.build(self.setting.values, self._cells, self.setting.boundary)

    @cached_property
    def earlier(self) -> Any:
        if self.setting.before is None:
            return self.hamiltonian
        return self.system.build(self.setting.before, self._cells, self.setting.boundary)

    def _term(self, word: Word) -> tuple[Any, ...]:
        """The word as OpenFermion keys it."""
        cells = (int(np.ravel_multi_index(factor.cell, self._cells)) for factor in word)
        return tuple(
            (cell * self.system.width + factor.mode, factor.action)
            for cell, factor in zip(cells, word, strict=True)
        )

    def _a_cell(self, total: float, is_unique: bool = True) -> Estimate:
        value = total / math.prod(self._cells)
        return Estimate(value, _ROUNDING * abs(value), is_unique)


class Engine(_Finite):
    def free_energy(self) -> Estimate:
        if np.isfinite(beta := self.setting.beta):
            return self._a_cell(-fgs.log_partition(self.hamiltonian, beta) / beta)
        return self._a_cell(fgs.ground_energy(self.hamiltonian, parity=self.setting.parity))

    def loschmidt_rate(self) -> Estimate:
        start, is_unique = self._start()
        return self._a_cell(-fgs.log_overlap(start, self._later(start)), is_unique)

    def means(self, words: Sequence[Word]) -> Estimate:
        texts = [
            " ".join(f"{a}{site}" if isinstance(a, str) else f"{site}{'^' * a}" for site, a in term)
            for term in map(self._term, words)
        ]
        if np.isfinite(beta := self.setting.beta) and self.setting.before is None:
            means = [fgs.thermal_expectation(self.hamiltonian, beta, text) for text in texts]
            return Estimate(means, _ROUNDING)
        start, is_unique = self._start()
        state = self._later(start)
        return Estimate([fgs.expectation(state, text) for text in texts], _ROUNDING, is_unique)

    def _start(self) -> tuple[Any, bool]:
        if np.isfinite(self.setting.beta):
            return fgs.thermal_state(self.earlier, self.setting.beta), True
        with warnings.catch_warnings(record=True, action="always") as caught:
            state = fgs.ground_state(self.earlier, parity=self.setting.parity)
        return state, not caught

    def _later(self, state: Any) -> Any:
        if self.setting.before is None:
            return state
        if np.isfinite(self.setting.time):
            return fgs.evolve(state, self.hamiltonian, self.setting.time)
        return fgs.diagonal_ensemble(state, self.hamiltonian)


class Fock(_Finite):
    """OpenFermion takes seconds to load, so each method asks for it."""

    def free_energy(self) -> Estimate:
        from crosscheck import fock

        matrix = self._matrix(self.hamiltonian)
        if np.isfinite(beta := self.setting.beta):
            return self._a_cell(-fock.log_partition(matrix, beta) / beta)
        return self._a_cell(fock.ground_space(matrix, parity=self.setting.parity).energy)

    def loschmidt_rate(self) -> Estimate:
        start, later, is_unique = self._states()
        echo = abs(np.vdot(start, later))
        value = -np.log(echo) / math.prod(self._cells)
        return Estimate(value, _ROUNDING / echo, is_unique)

    def means(self, words: Sequence[Word]) -> Estimate:
        from crosscheck import fock

        _, state, is_unique = self._states()
        means = [fock.expectation(state, self._sum({self._term(word): 1})) for word in words]
        return Estimate(means, _ROUNDING, is_unique)

    def _states(self) -> tuple[Any, Any, bool]:
        from crosscheck import fock

        matrix, is_unique = self._matrix(self.earlier), True
        if np.isfinite(self.setting.beta):
            start = fock.gibbs_state(matrix, self.setting.beta)
        else:
            # Levels this close mix by rounding.
            vectors = fock.ground_space(matrix, parity=self.setting.parity, tolerance=1e-5).vectors
            start, is_unique = np.outer(vectors[:, 0], vectors[:, 0].conj()), vectors.shape[1] == 1
        if self.setting.before is None:
            return start, start, is_unique
        return (
            start,
            fock.evolve(start, self._matrix(self.hamiltonian), self.setting.time),
            is_unique,
        )

    def _matrix(self, hamiltonian: Any) -> Any:
        return self._sum(hamiltonian.to_openfermion().terms)

    def _sum(self, terms: dict[Any, complex]) -> Any:
        import openfermion

        from crosscheck import fock

        is_spins = any(map(is_pauli, terms))
        operator = openfermion.QubitOperator() if is_spins else openfermion.FermionOperator()
        operator.terms = turned_to_z(terms, self.system.axis)
        return fock.operator_matrix(operator, self.hamiltonian.n_modes)
