"""Every public operation on every form gives the dense path's answer or a listed refusal."""

import functools
import inspect
import itertools
import re

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from openfermion import QubitOperator, fermi_hubbard

import fgs
from crosscheck import fock
from fgs import SpinChain
from fgs.forms import DenseForm, SparseForm
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.form import PureForm
from fgs.forms.resolvent.form import ResolventForm
from fgs.mps.circuit import CircuitForm
from tests.support.compare import assert_close, dense, density_of
from tests.support.forms import SIZES, densified, hamiltonians, is_spin_ring, loaded, states
from tests.support.operations import OPERATIONS, correlated_terms, numbers

# One step of tebd is enough to compare two forms.
pytestmark = pytest.mark.filterwarnings("ignore::fgs.mps.ConvergenceWarning")

FORMS = {"s": states, "h": hamiltonians}
TRANSLATION_INVARIANT = {"ring", "conserving ring", "two-site cell", "cylinder"}

TAKE_NO_STATE_OR_HAMILTONIAN = {
    *("average", "gain", "load", "loss", "models"),
    *("fourier_matrix", "omega_matrix", "xp_to_xx_matrix"),
    *("pfaffian", "skew_canonical_form", "slogpf"),
}
NEED_ONE_HAMILTONIAN = {
    *("floquet_hamiltonian", "quasi_energies"),
    "levels",
    *("bands", "diagonalize", "eigenstate", "mode_energies", "mps.dmrg", "thermal_state"),
    *("evolve_lindblad", "greens_function", "steady_state"),
}
NEED_ONE_PARITY = {
    "evolve_nonhermitian",
    "dephased_correlations",
    "apply",
    *("diagonal_ensemble", "evolve", "evolve_driven", "evolve_imaginary", "time_series"),
    "trajectory",
}
NEED_A_PURE_STATE = {"mps.compress", "mps.compress_sectors", "mps.tebd"}
NEED_A_PURE_STATE |= {"mps.tensors", "mps.to_tenpy"}


def refusal(name, forms, values):
    """The error that this combination must raise and its message, or None if it must work."""
    first, ring = values[0], is_spin_ring(values[-1])
    if name in ("amplitudes", "log_amplitudes", "state_vector") and not first.is_pure:
        return ValueError, "only a pure state has amplitudes"
    if name in NEED_A_PURE_STATE and not first.is_pure:
        return ValueError, "only a pure state is a matrix product state"
    if name == "circuits.preparation" and not first.is_pure:
        return ValueError, "a circuit prepares only a pure state"
    if ring and name in NEED_ONE_HAMILTONIAN:
        return ValueError, "a spin ring is a different quadratic Hamiltonian in each parity sector"
    if ring and name in NEED_ONE_PARITY and not first.is_pure:
        return ValueError, "a mixed state has no definite parity"
    if name == "bands" and forms[0] not in TRANSLATION_INVARIANT:
        return ValueError, "bands need a translation-invariant Hamiltonian"
    if name == "ground_state(particles)" and not first.conserves_number:
        return ValueError, "particles= needs a Hamiltonian that conserves particle number"
    if name == "levels" and not first.conserves_number:
        return ValueError, "with pairing there are no single-particle levels"
    if name == "product" and np.vdot(*map(fock_density, values)).real < 1e-14:
        return ValueError, "the states are orthogonal"
    if name == "arithmetic" and type(first) is not type(values[1]):
        return TypeError, r"chain\.sector\(parity\)"
    return None


@functools.cache
def fock_density(state):
    return density_of(state)


@functools.cache
def fock_matrix(chain):
    return dense(fock.operator_matrix(chain.to_openfermion(), chain.n_modes))


def dense_answer(name, values):
    """The answer from plain matrices. A spin ring has none, so its sectors or 2^N stand in."""
    call, values = OPERATIONS[name].call, [densified(value) for value in values]
    if name == "bands":
        return fgs.mode_energies(*values)
    if name == "save":
        return values[0]
    if not any(map(is_spin_ring, values)):
        return call(*values)
    if name == "propagator":
        return call(sector(values[0], 1))
    if name == "arithmetic":
        return [call(*(sector(value, parity) for value in values)) for parity in (1, -1)]
    if name == "correlator":
        return correlator_on_ring(*values)
    if name == "energy":
        return np.vdot(fock_matrix(values[1]), fock_density(values[0])).real
    if len(values) == 2:
        return call(values[0], sector(values[1], round(fgs.parity(values[0]))))
    return dense_answer_on_ring(name, *values)


def correlator_on_ring(state, ring):
    def matrix(term):
        return dense(fock.operator_matrix(QubitOperator(term), state.n_modes))

    u, rho = scipy.linalg.expm(-0.7j * fock_matrix(ring)), fock_density(state)
    pairs = correlated_terms(state)
    return [np.trace(rho @ u.conj().T @ matrix(a) @ u @ matrix(b)) for a, b in pairs]


def sector(ham, parity):
    return densified(ham.sector(parity)) if isinstance(ham, SpinChain) else ham


def dense_answer_on_ring(name, ring):
    if name == "thermal_expectation":
        n, rho = ring.n_modes, fock.gibbs_state(fock_matrix(ring), 0.7)
        ops = (QubitOperator("Z0"), QubitOperator(f"X0 Y{n - 1}"))
        return [fock.expectation(rho, fock.operator_matrix(op, n)) for op in ops]
    levels = np.linalg.eigvalsh(fock_matrix(ring))
    lowest = [fgs.ground_state(sector(ring, parity), parity=parity) for parity in (1, -1)]
    energies = [np.vdot(fock_matrix(ring), fock_density(state)).real for state in lowest]
    excess = levels - levels[0] - 0.1
    return {
        "ground_energy": levels[0],
        "ground_energy(parity)": energies,
        "ground_state": lowest[np.argmin(energies)],
        "ground_state(parity)": lowest,
        "inverse_temperature": scipy.optimize.brentq(
            lambda beta: excess @ np.exp(-beta * excess), 0, 100
        ),
        "log_partition": [scipy.special.logsumexp(-beta * levels) for beta in (0.7, -0.7)],
    }[name]


def check_combination(name, forms, values):
    call, variants = OPERATIONS[name].call, [values]
    # Loading keeps the form, so one partner is enough for a loaded value.
    if len(forms) == 1 or "ring" in forms:
        variants.append([loaded(value) for value in values])
    if refused := refusal(name, forms, values):
        for arguments in variants:
            with pytest.raises(refused[0], match=refused[1]):
                call(*arguments)
    else:
        expected = numbers(dense_answer(name, values))
        for arguments in variants:
            assert_close(numbers(call(*arguments)), expected)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", OPERATIONS)
def test_every_form_gives_the_dense_answer_or_a_listed_refusal(name, n):
    tables = [FORMS[kind](n) for kind in OPERATIONS[name].takes]
    for combination in itertools.product(*(table.items() for table in tables)):
        forms, values = zip(*combination, strict=True)
        try:
            check_combination(name, forms, values)
        except BaseException as error:  # pytest's failures are not Exceptions
            error.add_note(f"The forms were {forms}.")
            raise


def wilson_loop(ham, *fixed):
    """e^{iγ} along the last closed axis. It is exact on any fine grid where γ is quantised."""
    k = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    momenta = np.stack(np.broadcast_arrays(*fixed, k), axis=-1) if fixed else k
    energies, vectors = np.linalg.eigh(fgs.topology.bloch_matrix(ham, momenta))
    filled = vectors[..., energies[0] < 0]
    return np.sign(np.linalg.det(np.roll(filled, -1, axis=0).conj().mT @ filled).prod())


def check_bloch_matrix(ham):
    fgs.topology.bloch_matrix(ham, [0, 0])  # so that any refusal is its own, not that of `bands`
    even = ham.sector(1) if isinstance(ham, SpinChain) else ham
    momenta = np.stack(np.meshgrid(*fgs.bands(even).momenta), axis=-1)
    levels = np.sort(abs(np.linalg.eigvalsh(fgs.topology.bloch_matrix(ham, momenta))), axis=None)
    assert_close(levels, fgs.mode_energies(densified(even)).repeat(len(levels) // ham.n_modes))


def check_chern_number(ham):
    found = fgs.topology.chern_number(ham)
    loops = np.array([wilson_loop(ham, k) for k in np.linspace(0, 2 * np.pi, 20)])
    assert_close(found, np.angle(loops[1:] / loops[:-1]).sum() / (2 * np.pi))


# With pairing, each invariant of a chain tells the sign of its Wilson loop.
ON_BANDS = {
    "berry_phase": lambda h: assert_close(np.exp(1j * fgs.topology.berry_phase(h)), wilson_loop(h)),
    "bloch_matrix": check_bloch_matrix,
    "chern_number": check_chern_number,
    "majorana_number": lambda h: assert_close(fgs.topology.majorana_number(h), wilson_loop(h)),
    "winding_number": lambda h: assert_close(
        (-1) ** fgs.topology.winding_number(h), wilson_loop(h)
    ),
}


def hamiltonians_with_invariants():
    """The usual forms have no chiral symmetry, and only one closed axis."""
    hopping, pairing = {0: 2.0, (1, 0): -1, (0, 1): -1}, {(1, 0): 1, (0, 1): 1j}
    return {
        "chiral ring": fgs.models.kitaev_chain(6, mu=0.5, boundary="periodic"),
        "chiral spin ring": fgs.models.ising_chain(6, 0.5, boundary="periodic"),
        "torus": fgs.Hamiltonian.from_unit_cell((2, 3), hopping, pairing),
    }


def refusal_of_bands(name, form):
    if form not in {*TRANSLATION_INVARIANT, "spin ring", *hamiltonians_with_invariants()}:
        return ValueError, "this Hamiltonian has no momentum"
    if name == "bloch_matrix":
        return None
    if name == "chern_number":
        return None if form == "torus" else (ValueError, "needs 2 closed axes")
    if form == "torus":
        return ValueError, "runs over 1 of the 2 closed axes"
    if form in ("conserving ring", "two-site cell"):
        return fgs.topology.GapError, "the gap closes"
    if name == "winding_number" and "chiral" not in form:
        return fgs.topology.SymmetryError, "no chiral symmetry was found"
    return None


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", ON_BANDS)
def test_every_form_gives_its_band_invariant_or_a_listed_refusal(name, n):
    for form, ham in (hamiltonians(n) | hamiltonians_with_invariants()).items():
        for value in (ham, loaded(ham)):
            if refused := refusal_of_bands(name, form):
                with pytest.raises(refused[0], match=refused[1]):
                    ON_BANDS[name](value)
            else:
                ON_BANDS[name](value)


@pytest.mark.parametrize("n", SIZES)
def test_every_pure_form_gives_the_dense_chern_marker(n):
    sites = np.arange(n).reshape(-1, min(n, 3))
    for state in states(n).values():
        for value in (state, loaded(state)):
            if state.is_pure:
                expected = fgs.topology.chern_marker(densified(state), sites, "open")
                assert_close(fgs.topology.chern_marker(value, sites, "open"), expected)
            else:
                with pytest.raises(ValueError, match="needs a pure state"):
                    fgs.topology.chern_marker(value, sites, "open")


@pytest.mark.parametrize("n", SIZES)
def test_every_form_with_momentum_gives_the_dense_entanglement_spectrum(n):
    strips = {"cylinder": [0, 1, 2], "thermal cylinder": [3, 4, 5], "two-site cell": [0, 2, 4]}
    for form, state in states(n).items():
        sites = strips.get(form, range(n))
        for value in (state, loaded(state)):
            if re.search("ring$|cell|cylinder", form):
                found = fgs.topology.entanglement_spectrum(value, sites).occupations.ravel()
                gamma = fgs.reduced_state(densified(state), sites).correlation_matrix()
                both = np.concatenate([found, 1 - found]) if len(found) == len(sites) else found
                assert_close(np.sort(both), np.linalg.eigvalsh(gamma))
            else:
                with pytest.raises(ValueError, match="this state has no momentum"):
                    fgs.topology.entanglement_spectrum(value, sites)


def test_mean_field_starts_from_every_form():
    """Without an interaction, every start must lead to the ground state."""
    op = fermi_hubbard(3, 1, 1.0, 0.0, chemical_potential=0.3, periodic=False)
    lowest = np.linalg.eigvalsh(dense(fock.operator_matrix(op, 6)))[0]
    for form, state in states(6).items():
        assert fgs.mean_field(op, start=state).energy == pytest.approx(lowest, abs=1e-9), form


def test_no_public_operation_is_left_out():
    public = {name: getattr(fgs, name) for name in fgs.__all__}
    for prefix in ("circuits", "mps", "topology"):
        module = public.pop(prefix)
        public |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    functions = {name for name, value in public.items() if not inspect.isclass(value)}
    tried = {name.partition("(")[0] for name in OPERATIONS} - {"arithmetic"}
    tried |= {
        f"topology.{name}"
        for name in (*ON_BANDS, "chern_marker", "entanglement_spectrum", "z2_invariant")
    }
    tried |= {"mean_field", "circuits.expectation"}
    functions.add("GaussianState.nearest")
    functions.remove("show_progress")
    assert functions == tried | TAKE_NO_STATE_OR_HAMILTONIAN


@pytest.mark.parametrize("n", SIZES)
def test_the_forms_are_stored_as_their_names_say(n):
    stored = {ResolventForm: "lazy", SparseForm: "sparse|product", CircuitForm: "mps"}
    stored[LatticeForm] = "ring|cell|cylinder"
    for name, value in [*hamiltonians(n).items(), *states(n).items()]:
        if "spin" not in name:
            form = next((f for f, words in stored.items() if re.search(words, name)), DenseForm)
            if form is DenseForm and n > 1 and getattr(value, "is_pure", False):
                form = PureForm
            assert isinstance(value._form, form), name
            assert isinstance(loaded(value)._form, form), name
            assert isinstance(densified(value)._form, DenseForm), name
    assert is_spin_ring(hamiltonians(6)["spin ring"])
