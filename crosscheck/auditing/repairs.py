"""Suspected slips, each with the change of input or output that would undo it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crosscheck._arrays import swap_halves
from crosscheck.auditing.arguments import Arguments
from crosscheck.auditing.quantities import Trial


@dataclass(frozen=True, eq=False)
class InputRepair:
    slip: str
    changes: dict[str, Callable[[Any], Any]]

    def apply(self, arguments: Arguments) -> Arguments:
        return arguments | {name: change(arguments[name]) for name, change in self.changes.items()}


class OutputRepair(NamedTuple):
    slip: str
    apply: Callable[[Any, Trial], Any]


SAME_INPUT = InputRepair("", {})
SAME_OUTPUT = OutputRepair("", lambda value, _: value)


def input_repairs(parameters: tuple[str, ...]) -> list[InputRepair]:
    """The repairs that apply to a function of these parameters, the likeliest first."""
    return [repair for repair in _INPUT_REPAIRS if set(repair.changes) <= set(parameters)]


def output_repairs(quantity: str) -> list[OutputRepair]:
    """The repairs of a number. Those of a state are conventions."""
    return _NUMBER_REPAIRS.get(quantity, [])


def _times(factor: float) -> Callable[[Any], Any]:
    return lambda value: factor * value


def _off_by(factor: float, slip: str) -> OutputRepair:
    return OutputRepair(slip, lambda value, _: value / factor)


def _energy_repair(slip: str, factor: float, traces: float) -> OutputRepair:
    return OutputRepair(
        slip, lambda value, trial: factor * value + traces * np.trace(trial.arguments["hopping"])
    )


def _with_right_sign(value: Any, trial: Trial) -> Any:
    return min(value, -value, key=lambda signed: abs(signed - trial.expected))


_INPUT_REPAIRS = [
    InputRepair("time runs backwards", {"t": _times(-1)}),
    InputRepair("a factor of 2 in time: it evolves for 2t", {"t": _times(0.5)}),
    InputRepair("a factor of 2 in time: it evolves for t/2", {"t": _times(2)}),
    InputRepair("time runs backwards, and twice too fast", {"t": _times(-0.5)}),
    InputRepair("time runs backwards, at half the speed", {"t": _times(-2)}),
    InputRepair("a factor of 2 in beta: it gives the state at 2β", {"beta": _times(0.5)}),
    InputRepair("a factor of 2 in beta: it gives the state at β/2", {"beta": _times(2)}),
    InputRepair("the pairing has the opposite sign", {"pairing": _times(-1)}),
    InputRepair("a factor of 2 in the pairing: it counts double", {"pairing": _times(0.5)}),
    InputRepair("a factor of 2 in the pairing: it counts half", {"pairing": _times(2)}),
    InputRepair("the hopping has the opposite sign", {"hopping": _times(-1)}),
    InputRepair(
        "it reads the hopping transposed, or else conjugates both the pairing and its answer",
        {"hopping": np.transpose},
    ),
    InputRepair("a missing conjugate: it reads the pairing conjugated", {"pairing": np.conj}),
    InputRepair("it reads the pairing as that of a_i a_j", {"pairing": lambda m: -m.conj()}),
    InputRepair("it reads Γ transposed", {"correlation": np.transpose}),
    InputRepair("it reads Γ in the order (a, a†)", {"correlation": swap_halves}),
]

_NUMBER_REPAIRS = {
    "ground_energy": [
        _energy_repair("it misses the constant tr(h)/2", 1, 0.5),
        _energy_repair("it adds tr(h) instead of the constant tr(h)/2", 1, -0.5),
        _energy_repair("the constant tr(h)/2 has the wrong sign", 1, 1),
        _energy_repair("a factor of 2: the energy is twice too large", 0.5, 0),
        _energy_repair("a factor of 2: the energy is half the right one", 2, 0),
        _energy_repair("the energy has the opposite sign", -1, 0),
        _energy_repair("it counts mode energies twice, and misses the constant tr(h)/2", 0.5, 0.5),
        _energy_repair("it counts mode energies twice", 0.5, 0.25),
        _energy_repair("it halves the mode energies, and misses the constant tr(h)/2", 2, 0.5),
        _energy_repair("it halves the mode energies", 2, -0.5),
    ],
    "entropy": [
        _off_by(1 / math.log(10), "it takes logarithms to base 10"),
        _off_by(2, "a factor of 2: each mode is counted twice"),
        _off_by(0.5, "a factor of 2: the entropy is half the right one"),
        _off_by(-1, "the entropy has the opposite sign"),
    ],
    "pfaffian": [
        _off_by(-1, "the sign of the Pfaffian is reversed"),
        OutputRepair(
            "the sign of the Pfaffian is off by (−1)^N for 2N rows, as for the transpose",
            lambda value, trial: value * (-1) ** trial.n_modes,
        ),
        OutputRepair("it returns the complex conjugate", lambda value, _: value.conj()),
        OutputRepair("right up to the sign of the Pfaffian", _with_right_sign),
        OutputRepair(
            "it returns the modulus, without the phase or sign of the Pfaffian",
            lambda value, trial: value * np.exp(1j * np.angle(trial.expected)),
        ),
        OutputRepair(
            "it returns the determinant, which is the square of the Pfaffian",
            lambda value, trial: _with_right_sign(np.sqrt(value), trial),
        ),
    ],
}
