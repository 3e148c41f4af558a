"""Circuits of Cirq and Qiskit. Neither library is imported until it is needed."""

from fgs.circuits.expectations import expectation
from fgs.circuits.preparing import preparation
from fgs.circuits.running import run, unitary

__all__ = ["expectation", "preparation", "run", "unitary"]
