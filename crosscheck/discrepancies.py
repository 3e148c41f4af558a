"""Comparisons that answer in words: each says what is wrong, or gives None."""

from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array, exchanged

# Matrices this close differ by lost digits, and no convention should be blamed.
SAME_CONVENTION = 1e-4
_POINTS = 24


def close_defect(actual: Any, expected: Any, allowed: float) -> str | None:
    """The worst entry, if it is off by more than ``allowed``. NaN equals nothing."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    if actual.shape != expected.shape:
        return f"the shape is {actual.shape} instead of {expected.shape}"
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        errors = np.where(actual == expected, 0, abs(actual * 1.0 - expected))
    if (errors <= allowed).all():
        return None
    place = tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))
    found, needed = (_number(array[place], errors[place]) for array in (actual, expected))
    return (
        f"{f'entry {list(place)}' if place else 'the value'} is {found} instead "
        f"of {needed} (off by {errors[place]:.2g}, {allowed:.2g} allowed)"
    )


def physical_defect(gamma: Array, tolerance: float) -> str | None:
    """Why no state has this Γ."""
    if gamma.ndim != 2 or len(gamma) != gamma.shape[1] or len(gamma) % 2:
        return f"the matrix has shape {gamma.shape}, but Γ is 2N × 2N"
    if not np.isfinite(gamma).all():
        return "the matrix holds NaN or infinity"
    if defect := close_defect(gamma, gamma.conj().T, tolerance):
        return f"the matrix is no state, as it is not Hermitian: {defect}"
    if defect := close_defect(gamma, exchanged(gamma), tolerance):
        return f"the matrix is no state, as it breaks the anticommutation relations: {defect}"
    # The eigenvalues come in pairs ν and 1 − ν, so the lowest speaks for both ends.
    lowest = np.linalg.eigvalsh(gamma).min(initial=0.0)
    if lowest < -tolerance:
        return f"the matrix is no state, as its eigenvalue {lowest:.3g} lies outside [0, 1]"
    return None


def ground_state_defect(gamma: Array, hamiltonian: Any, tolerance: float) -> str | None:
    """Why Γ is not in the lowest level of a 2^N × 2^N matrix.

    The test is Ĥρ = E₀ρ, which holds throughout a degenerate level, is linear in the error, and is
    well conditioned however small the gap.
    """
    if defect := physical_defect(gamma, tolerance):
        return defect
    levels = fock.spectrum(hamiltonian)
    if 2 ** (len(gamma) // 2) != len(levels):
        n_modes = len(levels).bit_length() - 1
        return f"the state has {len(gamma) // 2} modes, but the Hamiltonian has {n_modes}"
    rho = fock.density_matrix(_without_rounding(gamma))
    residual = hamiltonian @ rho - levels[0] * rho
    error, allowed = abs(residual).max(), tolerance * abs(levels).max()
    if error <= allowed:
        return None
    return (
        f"the state is not a ground state: its energy is {np.trace(residual).real:.3g} above the "
        f"lowest, {levels[0]:.6g} (Ĥρ − E₀ρ reaches {error:.2g}, {allowed:.2g} allowed)"
    )


def _without_rounding(gamma: Array) -> Array:
    """An exactly physical Γ nearby: the caller's tolerance may be wider than that of `fock`."""
    gamma = (gamma + exchanged(gamma)) / 2
    filling, modes = np.linalg.eigh((gamma + gamma.conj().T) / 2)
    return np.asarray((modes * filling.clip(0, 1)) @ modes.conj().T)


def _number(value: Any, error: float) -> str:
    """Six digits, or enough to show the error, without a part that is only rounding."""
    number, error = complex(value), float(error)
    digits = next((n for n in range(6, 17) if not abs(number) * 10.0 ** (2 - n) > error), 17)
    noise = min(1e-13 * abs(number), error / 10)
    real, imag = (0.0 if abs(x) < noise else x for x in (number.real, number.imag))
    return f"{complex(real, imag):.{digits}g}" if imag else f"{real:.{digits}g}"


def expression_defect(actual: Array, expected: Array, allowed: float) -> str | None:
    """Where two arrays of expressions differ, at generic values that their symbols may take.

    Symbols are matched by name, and are real unless they are declared otherwise.
    """
    import sympy  # slow to import

    if actual.shape != expected.shape:
        return f"the shape is {actual.shape} instead of {expected.shape}"
    entries = [sympy.sympify(entry, strict=True) for entry in (*actual.flat, *expected.flat)]
    symbols = sorted({s for entry in entries for s in entry.free_symbols}, key=sympy.srepr)
    rng, is_compared = np.random.default_rng(0), False
    for _ in range(_POINTS if symbols else 1):
        names = dict.fromkeys(s.name for s in symbols)
        point = {name: _draw([s for s in symbols if s.name == name], rng) for name in names}
        values = [_value(entry.subs({s: point[s.name] for s in symbols})) for entry in entries]
        left, right = np.reshape(values, (2, *actual.shape))
        if symbols and np.isnan(values).any() and (np.isnan(left) == np.isnan(right)).all():
            continue
        is_compared = True
        if defect := close_defect(left, right, allowed):
            place = ", ".join(f"{name} = {value}" for name, value in point.items())
            return f"at {place}, {defect}" if point else defect
    return None if is_compared else "the expressions have no numerical value at any point tried"


def _value(expression: Any) -> complex:
    try:
        return complex(expression.evalf(25))
    except TypeError:
        return complex("nan")


def _draw(namesakes: list[Any], rng: np.random.Generator) -> Any:
    """A value that agrees with all that is assumed of these symbols."""
    import sympy

    facts = [fact for symbol in namesakes for fact in symbol.assumptions0.items()]
    is_complex = ("complex", True) in facts and ("real", True) not in facts
    for _ in range(1000):
        x, y = (sympy.Rational(int(n), 997) for n in rng.integers(-4000, 4000, 2))
        if ("integer", True) in facts:
            x = sympy.floor(3 * x)
        value = sympy.I * y + x * (("imaginary", True) not in facts) if is_complex else x
        if all(getattr(value, f"is_{fact}") == truth for fact, truth in facts):
            return value
    raise ValueError(f"no value was found that fits all that is assumed of {namesakes[0]}")
