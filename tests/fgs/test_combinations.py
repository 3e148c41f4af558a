"""Every public operation on every form satisfies its witness or gives a listed refusal."""

import itertools
import re

import numpy as np
import pytest
from openfermion import fermi_hubbard

import fgs
from crosscheck import fock
from crosscheck.calls import REGISTRY, judge
from crosscheck.calls.registry import TEXTBOOK, call
from crosscheck.calls.samples import run
from fgs import SpinChain
from fgs.forms import DenseForm, SparseForm
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.form import PureForm
from fgs.forms.resolvent.form import ResolventForm
from fgs.mps.circuit import CircuitForm
from tests.support.compare import assert_close, dense
from tests.support.forms import SIZES, densified, hamiltonians, is_spin_ring, loaded, states
from tests.support.operations import samples_on, takes

pytestmark = pytest.mark.filterwarnings(
    "ignore::fgs.ConvergenceWarning", "ignore::fgs.DegeneracyWarning"
)

TRANSLATION_INVARIANT = {"ring", "conserving ring", "two-site cell", "cylinder"}


def may_refuse(error, ham, state, other):
    """Each refusal, with the only input that excuses it."""
    excuses = {
        "only a pure state|needs a pure state": not state.is_pure,
        "max_energy= caps it": min(fgs.natural_modes(state).occupations) < 1e-9,
        "these sites have pairing": state.correlation_matrix()[
            state.n_modes :, : state.n_modes
        ].any(),
        "a mixed state has no definite parity": not state.is_pure and is_spin_ring(ham),
        "a spin ring is a different quadratic Hamiltonian": is_spin_ring(ham),
        "the states are orthogonal": "orthogonal" in str(error)
        and fgs.overlap(state, other) < 1e-14,
    }
    return any(holds and re.search(message, str(error)) for message, holds in excuses.items())


def combinations(name, n):
    """The forms of a Hamiltonian and of two states. Those that the operation takes vary."""
    kinds, hams, own = "".join(takes(name).values()), hamiltonians(n), states(n)
    if not kinds:  # it takes something that is made of them
        yield from (((form,), (ham, own["complex"], own["real"])) for form, ham in hams.items())
        yield from (((form,), (hams["ring"], state, own["real"])) for form, state in own.items())
        return
    pairs = itertools.product(own, own if kinds.count("s") > 1 else ["real"])
    for ham, (state, other) in itertools.product(
        hams if "h" in kinds else ["ring"], pairs if "s" in kinds else [("complex", "real")]
    ):
        values = hams[ham], own[state], own[other]
        # A slow witness gets every form beside one partner, and so does a loaded value.
        is_chosen = len(kinds) == 1 or "ring" in (ham if "h" in kinds else other, state)
        if is_chosen or name not in ("evolve_driven", "mps.tebd", "trajectory", "correlator"):
            yield (ham, state, other), values
        if is_chosen:
            yield (ham, state, other, "loaded"), [loaded(value) for value in values]


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", [name for name, entry in REGISTRY.items() if entry.reach])
def test_every_form_satisfies_the_witness_or_gives_a_listed_refusal(name, n, monkeypatch):
    if TEXTBOOK in (witnesses := REGISTRY[name].witnesses):
        monkeypatch.setattr(REGISTRY[name], "witnesses", {TEXTBOOK: witnesses[TEXTBOOK]})
    for forms, values in combinations(name, n):
        try:
            for sample in samples_on(name, *values)[: None if len(takes(name)) < 2 else 1]:
                check = judge(name, *run(name, sample))
                assert check.status != "failed", (forms, check)
        except ValueError as error:
            if not may_refuse(error, *values):
                error.add_note(f"The forms were {forms}.")
                raise


@pytest.mark.parametrize("n", SIZES)
def test_any_two_forms_can_be_added(n):
    for first, second in itertools.product(hamiltonians(n).values(), repeat=2):
        if type(first) is type(second):
            assert judge(
                "Arithmetic.__sub__", *run("Arithmetic.__sub__", call(first, second))
            ).passed
        else:
            with pytest.raises(TypeError, match=r"chain\.sector\(parity\)"):
                first + second


@pytest.mark.parametrize("n", SIZES)
def test_every_form_comes_back_from_a_file(n):
    for state in states(n).values():
        assert_close(loaded(state).correlation_matrix(), state.correlation_matrix())
    for ham in hamiltonians(n).values():
        assert judge("Arithmetic.__mul__", {"self": ham, "factor": 1}, loaded(ham)).passed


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
