"""The two forms of a drive, checked once and packed into the blocks that an integrator needs."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, RealArray
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.spin_chain import Model, SpinChain
from fgs.forms import Form
from fgs.forms.packing import Packing
from fgs.forms.row_layout import WholeRows, row_layout
from fgs.linalg.stepping.magnus import SPLIT, largest_row_sum
from fgs.linalg.stepping.pulses import Scan, Signal

Coefficient: TypeAlias = Callable[[float], Any]
DriveLike: TypeAlias = Callable[[float], Model] | Sequence[object]
"""Type checkers take a list of terms and pairs for a list of objects."""

FormOf: TypeAlias = Callable[[Model], Form]
"""Checks a model, and picks its sector."""

_SCAN_POINTS = 20_011
"""Two in every feature of width t/10⁴, and a prime, so that no round period fits the grid."""

_SCANS_PER_RADIAN = 2
"""Between two points, a pulse no taller than the rest of Ĥ turns by under half a radian."""

_MOST_PATTERNS = 8
"""A function whose bonds keep moving gets whole rows, since each new bond restarts the run."""

_PLAIN_NUMBERS = {float, int, bool, np.float64, np.int64, np.bool_}
_STACKS_AT_ONCE = 48
_EXAMPLE = "as in [h0, (h1, f1), (h2, f2)]"


class Outgrown(Exception):
    """The drive has lost a symmetry or a zero on which its layout relied, and has taken another."""


class _Scanned:
    """A drive that is looked at between the samples of its steps, where pulses may hide."""

    most_points: int
    energy: float
    """The size of Ĥ, as far as it has been seen."""

    scan: Scan
    _t: float
    _weights: RealArray

    def misfit(self, times: list[float]) -> tuple[float, float]:
        """The phase that a step with these samples misses, and the time where it misses most."""
        return self.scan.misfit(times, self._weights)

    def scan_finer(self, points: float) -> bool:
        """Scan at so many times, or at as many as are affordable. Say whether that is more."""
        count = math.ceil(min(points, self.most_points))
        if count <= len(self.scan.times):
            return False
        self.scan = Scan(self._tabulate, self._t, count)
        return True

    def _tabulate(self, times: list[float]) -> RealArray:
        raise NotImplementedError


class FunctionDrive(_Scanned):
    """Ĥ(s) from a function. Each value is new, so each is checked and packed."""

    most_points = 200_003

    def __init__(
        self, function: Callable[[float], Model], t: float, form_of: FormOf, others: Sequence[Form]
    ):
        self._function, self._form_of, self._others = function, form_of, others
        self._seen = [self._form(time) for time in (0.0, SPLIT * t, t)]
        self._t, self.scan = t, Scan(self._tabulate, t, 1)
        self._adopt()
        self.energy = max(largest_row_sum(self.layout.pack(form)) for form in self._seen)

    def __call__(self, time: float) -> Array:
        form = self._form(time)
        if not self.layout.holds(form):
            self._seen.append(form)
            self._adopt()
            raise Outgrown
        return self.layout.pack(form)

    def scan_own_time_scale(self) -> None:
        """A large offset of the energy must not make this take minutes, so there is a limit."""
        self.scan_finer(min(_SCANS_PER_RADIAN * self.energy * abs(self._t), _SCAN_POINTS))

    def scan_for_change(self) -> bool:
        """Look closer at a drive that seemed constant, and say whether it is not."""
        self.scan_finer(_SCAN_POINTS // 2)
        with suppress(Outgrown):
            return bool(np.ptp(self.scan.values()))
        return True

    def _tabulate(self, times: list[float]) -> RealArray:
        return np.array([self._signal(self(time)) for time in times]).reshape(-1, 1)

    def _adopt(self) -> None:
        packing = Packing.holding(*self._seen, *self._others)
        self.n_modes = self._seen[0].n_modes
        if len(self._seen) > _MOST_PATTERNS:
            self.layout = WholeRows(packing, self.n_modes)
        else:
            self.layout = row_layout(packing, self._seen)
        self.layout.require_room(_STACKS_AT_ONCE)
        sample = self.layout.pack(self._seen[0])
        # The signal adds up all rows, and the error is that of the worst one.
        self._signal, self._weights = Signal(sample), np.array([sample[..., 0].size ** -0.5])
        self.scan = Scan(self._tabulate, self._t, len(self.scan.times))

    def _form(self, time: float) -> Form:
        try:
            return self._form_of(self._function(time))
        except Exception as error:
            error.add_note(f"The drive was being evaluated at time {time!r}.")
            raise


class TermDrive(_Scanned):
    """Ĥ(s) = Ĥ₀ + Σ f_k(s) Ĥ_k. The terms are packed once, and the f_k are scanned from 0 to t."""

    most_points = 1_000_003

    def __init__(self, entries: Sequence[Any], t: float, form_of: FormOf, others: Sequence[Form]):
        terms = list(_terms(form_of, entries))
        forms = [form for form, _ in terms]
        self.n_modes = forms[0].n_modes
        self.layout = row_layout(Packing.holding(*forms, *others), forms)
        self._functions = {place: f for place, (_, f) in enumerate(terms) if callable(f)}
        self.layout.require_room(_STACKS_AT_ONCE + len(self._functions))
        self._varying = [self.layout.pack(forms[place]) for place in self._functions]
        self._weights = np.array([largest_row_sum(stack) for stack in self._varying])
        fixed = (f * self.layout.pack(form) for form, f in terms if not callable(f))
        self._fixed: Array = sum(fixed, 0 * self._varying[0] if self._varying else np.zeros(()))
        self._t, self.scan = t, Scan(self._tabulate, t, _SCAN_POINTS if t else 2)
        self._peaks = abs(self.scan.values()).max(axis=0)
        self.energy = largest_row_sum(self._fixed) + self._peaks @ self._weights

    def __call__(self, time: float) -> Array:
        total = self._fixed
        for (place, function), stack in zip(self._functions.items(), self._varying, strict=True):
            total = total + _coefficient(_called(function, place, time), place, time) * stack
        return total

    def scan_own_time_scale(self) -> None:
        self.scan_finer(_SCANS_PER_RADIAN * self.energy * abs(self._t))

    @property
    def has_idle_term(self) -> bool:
        """Whether some function was zero all over the first scan."""
        return not self._peaks.all()

    def _tabulate(self, times: list[float]) -> RealArray:
        table = np.empty((len(times), len(self._functions)))
        for column, (place, function) in zip(table.T, self._functions.items(), strict=True):
            column[:] = _tabulated(function, place, times)
        return table


Drive: TypeAlias = FunctionDrive | TermDrive


def as_drive(ham_of_t: DriveLike, t: float, form_of: FormOf, *others: Form) -> Drive:
    """The drive from time 0 to t, in blocks that hold the other forms too."""
    if callable(ham_of_t):
        return FunctionDrive(ham_of_t, t, form_of, others)
    if isinstance(ham_of_t, list | tuple):
        return TermDrive(ham_of_t, t, form_of, others)
    raise TypeError(
        f"ham_of_t must be a function from a time to a Hamiltonian, or a list of terms {_EXAMPLE}, "
        f"not {type(ham_of_t).__name__}. For a constant Hamiltonian use evolve"
    )


def _terms(form_of: FormOf, entries: Sequence[Any]) -> Iterator[tuple[Form, Any]]:
    """Each term's form with its coefficient, which is a function or a real number."""
    if not entries:
        raise ValueError(f"ham_of_t must hold at least one term, {_EXAMPLE}")
    for place, entry in enumerate(entries):
        name = f"ham_of_t[{place}]"
        pair = entry if isinstance(entry, list | tuple) else (entry, 1.0)
        if len(pair) != 2 or not isinstance(pair[0], Hamiltonian | SpinChain):
            kinds = ", ".join(type(part).__name__ for part in pair[:3])
            raise TypeError(
                f"{name} must be a Hamiltonian or a SpinChain, alone or followed by its "
                f"coefficient in a pair, {_EXAMPLE}, not "
                + (f"({kinds})" if pair is entry else type(entry).__name__)
            )
        model, factor = pair
        if isinstance(factor, str | bytes):
            raise TypeError(
                f"the coefficient of {name} is a string, and text is never executed. Give a "
                "function of time, such as lambda t: np.cos(2 * t)"
            )
        if isinstance(factor, list | tuple) or (isinstance(factor, np.ndarray) and factor.ndim):
            raise TypeError(
                f"the coefficient of {name} is an array, which has no times. Give a function of "
                "time, such as scipy.interpolate.CubicSpline(times, values)"
            )
        try:
            form = form_of(model)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        yield form, factor if callable(factor) else _coefficient(factor, place)


def _tabulated(function: Coefficient, place: int, times: list[float]) -> ArrayLike:
    """Checked all at once. Only if that fails is each value looked at, to name the time."""
    with suppress(Exception):
        values = list(map(function, times))
        if set(map(type, values)) <= _PLAIN_NUMBERS:
            table = np.array(values, float)
            if np.isfinite(table).all():
                return table
    return [_coefficient(_called(function, place, s), place, s) for s in times]


def _called(function: Coefficient, place: int, time: float) -> Any:
    try:
        return function(time)
    except Exception as error:
        error.add_note(
            f"The coefficient of ham_of_t[{place}] was being called with the time {time!r} as "
            "its only argument."
        )
        raise


def _coefficient(value: Any, place: int, time: float | None = None) -> float:
    if isinstance(value, float | int | np.bool_) and math.isfinite(value):
        return float(value)
    name = f"the coefficient of ham_of_t[{place}]" + ("" if time is None else f" at time {time!r}")
    number = check.numeric_array(value, name)
    if not number.ndim and abs(number.imag) > 1e-14 * (1 + abs(number.real)):
        raise ValueError(
            f"{name} must be real, but is {number:.6g}. Each term is Hermitian: write f V + f̄ V† "
            "as the terms V + V† with Re f, and i(V − V†) with Im f"
        )
    return check.real_number(number.real, name)
