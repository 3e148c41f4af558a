"""Thermal expectation values, against the Gibbs matrix in Fock space."""

import numpy as np
import pytest
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import calls, fock
from fgs import models
from tests.support.accuracy import warns_in_doubles


def ring(n, terms, boundary="periodic"):
    return fgs.SpinChain(n, terms, boundary=boundary)


CHAINS = {
    "critical": lambda: ring(6, {"XX": -1, "Z": -1}),
    "nearly critical": lambda: ring(6, {"XX": -1, "Z": -1.001}),
    "paramagnet": lambda: ring(6, {"XX": -1, "Z": -1.7}),
    "frustrated": lambda: ring(5, {"XX": 1, "Z": 0.4}),
    "classical and frustrated": lambda: ring(5, {"XX": 1}),
    "twisted": lambda: ring(6, {"XX": -1, "Z": -0.5}, "antiperiodic"),
    "two zero modes": lambda: ring(6, {"XX": 1, "YY": 1}),
    "three zero modes": lambda: ring(6, {"XZZX": 1, "Z": 1}),
    "complex": lambda: ring(5, {"XX": 1, "XY": 0.4, "YZY": 0.3, "Z": np.cos(np.arange(5))}),
    "along X": lambda: ring(5, {"ZZ": 1, "YZ": 0.3, "X": 0.7}),
    "along Y": lambda: ring(5, {"ZZ": -1, "Y": 1}),
    "open": lambda: ring(5, {"XX": 1, "XY": 0.4, "Z": 0.7}, "open"),
}
SPINS = QubitOperator("", 0.3) + sum(
    QubitOperator(term, np.exp(1j * k))
    for k, term in enumerate(
        ["X0 X3", "Y0 X1", "Z2", "X1", "Y3", "Z0 Z4", "X0 Y1 Y3 X4", "Z0 Z1 Z2 Z3 Z4"]
    )
)
FERMIONS = [FermionOperator("0^ 3 3^ 1") + FermionOperator("4 0"), MajoranaOperator((0, 3, 4, 9))]


@pytest.mark.parametrize("name", CHAINS)
def test_it_is_the_trace_with_the_gibbs_matrix(name):
    chain = CHAINS[name]()
    n = chain.n_modes
    energies, vectors = np.linalg.eigh(fock.operator_matrix(chain.to_openfermion(), n).toarray())
    for op in [SPINS, *(FERMIONS if chain.axis == "Z" else [])]:
        diagonal = (vectors.conj().T @ fock.operator_matrix(op, n) @ vectors).diagonal()
        for beta in (0, 0.7, -2, 6, -1000, np.inf, -np.inf) if op is SPINS else (1e-3, 60):
            excess = abs(energies - energies[-1 if beta < 0 else 0])
            weights = excess < 1e-10 if np.isinf(beta) else np.exp(-abs(beta) * excess)
            expected = weights @ diagonal / weights.sum()
            assert abs(fgs.thermal_expectation(chain, beta, op) - expected) < 1e-10, beta


def test_the_ising_ring_of_eight():
    chain = models.ising_chain(8, 0.8, boundary="periodic")
    assert fgs.thermal_expectation(chain, 2, "X0 X3") == pytest.approx(0.7281586660, abs=1e-10)
    with pytest.raises(ValueError, match="thermal_expectation"):
        fgs.thermal_state(chain, 2)


@pytest.mark.parametrize(("coupling", "field"), [(-1, 1.0), (-1, 1.1), (1, 0.5)])
def test_a_long_ring(coupling, field):
    chain = ring(61, {"XX": coupling, "Z": field})
    arguments = {"ham": chain, "beta": 9.0, "op": "X2 X19"}
    assert calls.judge(
        "thermal_expectation", arguments, fgs.thermal_expectation(**arguments)
    ).passed


def test_a_trace_below_the_range_of_floats():
    """The parity of a hot ring is below 1e-308, and so is the trace of P e^{−βĤ}."""
    chain = ring(180, {"XX": -1, "Z": -0.05})
    parity = " ".join(f"Z{j}" for j in range(180))
    assert abs(fgs.thermal_expectation(chain, 0.012, parity)) < 1e-10


def test_a_temperature_that_rounding_blurs():
    chain = ring(60, {"XX": -1, "Z": -0.3})
    with warns_in_doubles(match="lost in rounding"):
        fgs.thermal_expectation(chain, 1e13, " ".join(f"Z{j}" for j in range(60)))
    ordered = fgs.thermal_expectation(chain, 1e13, "X0 X30")
    assert ordered == pytest.approx((1 - 0.3**2) ** 0.25, abs=1e-10)


def test_bad_input():
    chain = CHAINS["critical"]()
    with pytest.raises(ValueError, match="site 6"):
        fgs.thermal_expectation(chain, 1, "X0 X6")
    with pytest.raises(ValueError, match="beta"):
        fgs.thermal_expectation(chain, np.nan, "Z0")
