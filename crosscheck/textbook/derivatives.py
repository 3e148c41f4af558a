"""Derivatives, one at a time and forwards."""

import numpy as np
import scipy.linalg

from crosscheck._arrays import Array
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.products import kernel


def turned(gamma: Array, change: Array, exponent: Array, direction: Array) -> tuple[Array, Array]:
    """e^X Γ e^{−X} and its derivative, if Γ moves by `change` and X by `direction`."""
    turn, slope = scipy.linalg.expm_frechet(exponent, direction)
    own = slope @ gamma @ dagger(turn)
    return turn @ gamma @ dagger(turn), turn @ change @ dagger(turn) + own + dagger(own)


def log_overlap_gradient(gamma: Array, target: Array) -> Array:
    """G, with d ln Tr ρσ = Tr G dΓ."""
    return np.asarray((target - np.eye(len(target)) / 2) @ np.linalg.inv(kernel(gamma, target)))


def function_change(vectors: Array, quotients: Array, direction: Array) -> Array:
    """The derivative of f(H), from the difference quotients of f (Daleckii and Krein)."""
    return np.asarray(
        vectors @ (quotients * (dagger(vectors) @ direction @ vectors)) @ dagger(vectors)
    )


def step_quotients(levels: Array, weights: Array) -> Array:
    """Of a function that is constant near each level."""
    steps, gaps = np.subtract.outer(weights, weights), np.subtract.outer(levels, levels)
    return np.divide(steps, gaps, out=np.zeros(gaps.shape), where=(steps != 0) & (gaps != 0))


def fermi_quotients(levels: Array, beta: float) -> Array:
    """Of 1/(1 + e^{−2βE}): β sinh(a − b)/(2 (a − b) cosh a cosh b), with a and b for βE."""
    angles = beta * levels
    gaps = np.maximum(abs(np.subtract.outer(angles, angles)), 1e-100)
    logs = np.logaddexp(angles, -angles)
    return np.asarray(beta * np.exp(gaps - np.add.outer(logs, logs)) * -np.expm1(-2 * gaps) / gaps)
