"""The Fourier transform a_j = N^(-1/2) Σ_k e^(ikj) f_k of translation-invariant quadratic terms.

Couplings here are in terms of real stand-ins (see `RealStandIns`).
"""

from typing import Any

import sympy
from sympy import I

from symbolic.bloch.couplings import Couplings


def hopping_amplitude(hopping: Couplings, k: sympy.Expr, size: int = 1) -> sympy.ImmutableMatrix:
    """h(k), such that the hopping terms and their conjugates add up to Σ_k f†_k h(k) f_k."""
    total = sympy.zeros(size)
    for offset, coupling in hopping.items():
        bond = sympy.eye(size) * coupling * _bond_phase(offset, k)
        total += bond + bond.H if offset else bond
    return sympy.ImmutableMatrix(total.applyfunc(trigonometric))


def pairing_amplitude(pairing: Couplings, k: sympy.Symbol) -> sympy.Expr:
    """Δ(k), such that Σ Δ_r a†_j a†_{j+r} = ½ Σ_k Δ(k) f†_k f†_{-k}."""
    # f†_k f†_{-k} = −f†_{-k} f†_k, so only the part of its coefficient that is odd in k survives.
    return sympy.Add(
        *(
            coupling * trigonometric(_bond_phase(offset, k) - _bond_phase(offset, -k))
            for offset, coupling in pairing.items()
        )
    )


def nambu_matrix(hopping: Couplings, pairing: Couplings, k: sympy.Symbol) -> sympy.ImmutableMatrix:
    """M(k) in the basis (f_k, f†_{-k}); the lower corner is from f†f = 1 − f f† at momentum −k."""
    xi, gap = hopping_amplitude(hopping, k)[0], pairing_amplitude(pairing, k)
    return sympy.ImmutableMatrix([[xi, gap], [gap.conjugate(), -xi.xreplace({k: -k})]])


def trigonometric(expression: sympy.Expr) -> sympy.Expr:
    """Cosines and sines for exponentials, phases kept whole: t e^(iφ) e^(ik) gives cos(k + φ)."""
    terms = []
    for term in sympy.Add.make_args(sympy.expand_mul(expression)):
        amplitude, exponent = sympy.S.One, sympy.S.Zero
        for factor in sympy.Mul.make_args(term):
            if isinstance(factor, sympy.exp):
                exponent += factor.exp
            else:
                amplitude *= factor
        growth, phase = exponent.as_real_imag()
        real, imaginary = amplitude.as_real_imag()
        wave = sympy.exp(growth) * (sympy.cos(phase) + I * sympy.sin(phase))
        terms.append(sympy.expand_mul((real + I * imaginary) * wave))
    return sympy.Add(*terms)


def by_harmonic(expression: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """The same sum with one term for each function of k."""
    coefficients: dict[sympy.Expr, Any] = {}
    for term in sympy.Add.make_args(expression):
        coefficient, wave = term.as_independent(k, as_Add=False)
        coefficients[wave] = coefficients.get(wave, 0) + coefficient
    return sympy.Add(*(coefficient * wave for wave, coefficient in coefficients.items()))


def _bond_phase(offset: int, k: sympy.Expr) -> sympy.Expr:
    """What is left of the plane waves at j and j + offset once the sum over j matches momenta."""
    return sympy.exp(I * k * offset)
