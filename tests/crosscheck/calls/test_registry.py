"""Every public operation is entered, and each of its witnesses can both pass and fail."""

import inspect
from functools import cache

import pytest

import fgs
import symbolic
from crosscheck.calls import REGISTRY
from crosscheck.calls.registry import FOCK, _parameters, opinions, signature_of
from crosscheck.calls.samples import Samples, run
from crosscheck.suite.inputs import bhz_model
from fgs._operation import OPERATIONS
from symbolic import _operation
from tests.support.spoiling import spoiled

pytestmark = pytest.mark.filterwarnings(
    "ignore::fgs.DegeneracyWarning", "ignore::fgs.ConvergenceWarning"
)

NOT_NUMERICAL = {"save", "load", "show_progress", "accuracy"}
# Their laws are statistical, and test_witnesses.py breaks those.
RANDOM = {"models.random_chain", "models.random_hamiltonian"}
# The next term of its series limits the comparison.
COARSE = {"symbolic.finite_size": 1e-2}


def test_every_public_function_and_constructor_is_an_operation():
    found = set()
    for module in fgs, fgs.mps, fgs.models, fgs.topology, fgs.circuits:
        prefix = f"{module.__name__}.".removeprefix("fgs.")
        for name in set(module.__all__) - NOT_NUMERICAL:
            if inspect.isfunction(member := getattr(module, name)):
                found.add(prefix + name)
            elif inspect.isclass(member):
                makers = (k for k, v in vars(member).items() if isinstance(v, classmethod))
                found |= {f"{prefix}{name}.{k}" for k in makers if not k.startswith("_")}
    assert {"entropy", "mps.dmrg", "GaussianState.from_orbitals"} < found
    assert sorted(found - OPERATIONS.keys()) == []


def test_every_operation_is_entered_with_samples_and_a_witness_for_all_its_arguments():
    assert symbolic.derive
    assert set(REGISTRY) == {*OPERATIONS, *_operation.OPERATIONS}
    for name, entry in REGISTRY.items():
        needed = set(signature_of(name).parameters) - {"self", "cls"}
        assert entry.samples, name
        assert any(needed <= (_parameters(w) or needed) for w in entry.witnesses.values()), name


@cache
def systems():
    """Between them, every operation has a sample."""
    ring = fgs.SpinChain(6, {"XX": 1, "XY": 0.4, "YX": -0.3, "Z": 1.7}, boundary="periodic")
    others = (
        fgs.models.kitaev_chain(5, mu=0.7, boundary="periodic"),
        fgs.models.haldane((3, 3), mass=0.2),
    )
    return [Samples(ham) for ham in (ring, *others, bhz_model(1).hamiltonian((3, 3)))]


@pytest.mark.parametrize("name", sorted(REGISTRY.keys() - RANDOM))
def test_each_witness_accepts_the_result_and_refutes_a_spoiled_one(name):
    if name == "mps.to_tenpy":
        pytest.importorskip("tenpy")
    samples = next(found for s in systems() if (found := list(REGISTRY[name].samples(s))))
    asked, refuting = set(), set()
    for sample in samples:
        arguments, result = run(name, sample)
        rows = opinions(name, arguments, result)
        assert all(row.passed for row in rows), rows
        asked |= {row.witness for row in rows}
        wrong = opinions(name, arguments, spoiled(result, COARSE.get(name, 1e-6)))
        # A wrong number must be caught by its value, and not by an accident of the spoiling.
        refuting |= {row.witness for row in wrong if not row.passed and row.error is not None}
        if refuting == asked and (FOCK.name in asked or FOCK not in REGISTRY[name].witnesses):
            break
    assert refuting == asked
    assert (FOCK in REGISTRY[name].witnesses) == (FOCK.name in asked)
