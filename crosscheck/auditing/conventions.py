"""The conventions in which a function may take and return states."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.auditing.arguments import Arguments, tidy
from crosscheck.auditing.quantities import Trial
from crosscheck.diagnosing.conventions import Reading, readings_of


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True, eq=False)
class Convention:
    words: str
    give: Callable[[Arguments], Arguments] = _same  # from our arguments to the function's
    express: Callable[[Any], Any] = _same  # from our answer to the function's
    read: Callable[[Any], Any] = _same  # and back
    is_block: bool = False  # the answer is C alone
    is_consistent: bool = True

    @property
    def as_slip(self) -> str:
        if self.words.startswith("it returns the correlation matrix Γ, transposed") and (
            self.words.count(",") == 1
        ):
            return "right up to a transpose"
        return f"right up to a convention: {self.words}"

    def defect(self, value: Any, trial: Trial) -> str | None:
        if self is OURS:
            return trial.defect(value)
        if value.shape != (shape := np.shape(self.express(trial.expected))):
            return f"it returns shape {value.shape} instead of {shape}"
        value, n = self.read(value), trial.n_modes
        return trial.block_defect(value[:n, :n]) if self.is_block else trial.defect(value)


OURS = Convention("")

_PAIRS: dict[str, Callable[[Array], Array]] = {
    "⟨a_i a_j⟩": _same,
    "⟨a†_i a†_j⟩": lambda pairs: -pairs.conj(),
    "⟨a_j a_i⟩": np.negative,
    "⟨a†_j a†_i⟩": np.conj,
}


@cache
def conventions(quantity: str) -> list[Convention]:
    """Ours first, and then the others from the simplest."""
    if quantity in ("ground_state", "thermal_state"):
        return [OURS, *(replace(form, words=f"it returns {form.words}") for form in _forms())]
    if quantity == "evolution":
        return [OURS, *_of_evolution()]
    if quantity == "entropy":
        return [OURS, *_of_entropy()]
    return [OURS]


@cache
def _forms() -> list[Convention]:
    """Each other way to write a state."""
    blocks = readings_of((3, 3), 3)
    forms = [
        Convention(r.description, _same, r.express, r.convert, is_block=r.kind == "one-body")
        for r in readings_of((6, 6), 3)[1:] + blocks
    ]
    for block, (name, change) in product(blocks, _PAIRS.items()):
        if "factor" not in block.description:
            words = f"a pair: {block.description}, and F = {name}"
            to_pair, from_pair = (partial(f, block, change) for f in (_to_pair, _from_pair))
            forms.append(Convention(words, _same, to_pair, from_pair))
    return forms


def _to_pair(block: Reading, change: Callable[[Array], Array], gamma: Array) -> tuple[Array, Array]:
    n = len(gamma) // 2
    return block.express(gamma), change(gamma[n:, :n])


def _from_pair(block: Reading, change: Callable[[Array], Array], pair: Array) -> Array:
    gamma, pairs, n = block.convert(pair[0]), change(pair[1]), len(pair[0])
    gamma[n:, :n], gamma[:n, n:] = pairs, pairs.conj().T
    return gamma


def _giving(form: Convention, first_site: int, arguments: Arguments) -> Arguments:
    changed = {"correlation": form.express(arguments["correlation"])}
    if not isinstance(state := changed["correlation"], tuple):
        # A covariance matrix is real, and a function of it may rely on that.
        changed = tidy({"correlation": np.real_if_close(state)})
    if first_site:
        changed["sites"] = arguments["sites"] + first_site
    return arguments | changed


def _of_evolution() -> Iterator[Convention]:
    for form in _forms():
        yield replace(
            form, words=f"it takes and returns {form.words}", give=partial(_giving, form, 0)
        )
    for form in _forms():
        # To take Γ and return its own blocks is consistent, but to return its transpose is not.
        is_part = form.words.removeprefix("a pair: ").split(", and F")[0].endswith("⟨a†_i a_j⟩")
        yield replace(form, words=f"it returns {form.words}", is_consistent=is_part)


def _of_entropy() -> Iterator[Convention]:
    for form, first_site, unit in product([OURS, *_forms()], (0, 1), (1, math.log(2))):
        words = [f"it takes {form.words}"] * (form is not OURS)
        words += ["it counts sites from 1"] * first_site
        words += ["it gives bits instead of nats"] * (unit != 1)
        if words:
            scalings = partial(np.multiply, 1 / unit), partial(np.multiply, unit)
            yield Convention(", and ".join(words), partial(_giving, form, first_site), *scalings)
