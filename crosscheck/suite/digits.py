"""The route with more digits, judged by witnesses that share none of its arithmetic."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

from numpy.random import Generator

import fgs
from crosscheck.calls.samples import Samples, made
from crosscheck.comparison import Comparison
from crosscheck.fock import digits
from crosscheck.suite.entry import by_formula, sampled, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state, spin_ring
from fgs._routes import Route, forcing


class _Exact(Samples):
    """The generic states come from a Hamiltonian, since a rounded matrix has no more digits."""

    def __init__(self, build: Callable[[Generator], Any], rng: Generator) -> None:
        super().__init__(build(rng))
        self._other = self.own(fgs.models.random_hamiltonian(self.n, rng))
        self.is_small = False  # leaves out the negativity of spins, which has floats alone

    @cached_property
    def generic(self) -> Any:
        return made("ground_state", self._other, parity=1)

    @cached_property
    def mixed(self) -> Any:
        return made("thermal_state", self._other, 1.0)


_OF_RINGS = (
    "ground_.*|log_partition|evolve(_imaginary|_nonhermitian)?|thermal_expectation|log_trace|"
    "gradient|Gradient.couplings|response"
)
_OF_FERMIONS = (
    "eigenstate|thermal_state|mode_energies|diagonalize|levels|parent_hamiltonian|time_series|"
    "diagonal_ensemble|GaussianUnitary.(__matmul__|inverse|__pow__)|evolve_lindblad|steady_state|"
    "project|.*probability|reduced_state|tensor_product|replace_modes|entropy|entropy_profile|"
    "purity|contour|mutual_information|negativity|energy|occupations|expectation|.*overlap|"
    f".*fidelity|product|log_amplitudes|GaussianState..*_matrix|{_OF_RINGS}"
)

paired, conserving, spins = (
    sampled(f"digits {kind}", partial(_Exact, build), names, "digits", tolerance=1e-18)
    for kind, build, names in (
        ("with pairing", partial(disordered_chain, n=6, boundary="periodic"), _OF_FERMIONS),
        ("without pairing", partial(disordered_chain, n=5, pairing=False), _OF_FERMIONS),
        ("on a spin ring", spin_ring, _OF_RINGS),
    )
)


@watched
def digits_through_unitaries(rng: Generator) -> None:
    """The samples of `apply` include gates from a rounded matrix, which have no more digits."""
    first, second = (fgs.propagator(spin_ring(rng), t) for t in (0.7, -0.4))
    start = fgs.ground_state(disordered_chain(rng, 6), parity=-1)
    with fgs.accuracy(1e-18):
        fgs.apply(first @ second.inverse() ** 2, start)


@watched
def digits_of_separated_spins(rng: Generator) -> None:
    state = fgs.thermal_state(disordered_chain(rng, 5), 1.3)
    with fgs.accuracy(1e-14):
        for order in (0.5, 1, 2):
            fgs.entropy(state, [0, 3], order=order, spins=True)


@by_formula
def results_that_floats_cannot_give(rng: Generator) -> Iterator[Comparison]:
    """Against Fock space in mpmath. Each must take more digits by itself."""
    ham, other = (disordered_chain(rng, 3, boundary="periodic") for _ in range(2))
    weak = fgs.models.hopping_chain(3, [1e-12, complex_normal(rng)], [-2, 2, 2])
    bits = [1, 0, 0]
    start, exact = product_state(*bits), digits.from_occupations(bits)
    late = digits.evolve(exact, ham, 1e11)
    cold = digits.evolve(digits.thermal_state(other, 14.0), ham, 1.0)

    def cooled() -> Any:
        state = fgs.project(fgs.evolve(start, weak, 1.0), {0: 0})
        return fgs.evolve_imaginary(state, ham, 0.4).correlation_matrix()

    def overlap() -> float:
        state = fgs.evolve(fgs.thermal_state(other, 14.0), ham, 1.0)
        return fgs.log_overlap(state, fgs.evolve(fgs.thermal_state(other, -12.0), ham, 1.0))

    rare = digits.project(digits.evolve(exact, weak, 1.0), {0: 0})
    hot = digits.evolve(digits.thermal_state(other, -12.0), ham, 1.0)
    for compute, expected in (
        (
            lambda: fgs.evolve(start, ham, 1e11).correlation_matrix(),
            digits.correlation_matrix(late),
        ),
        (cooled, digits.correlation_matrix(digits.evolve_imaginary(rare, ham, 0.4))),
        (overlap, digits.log_overlap(cold, hot)),
    ):
        with forcing() as taken:
            found = compute()
        yield Comparison(found, expected)
        yield Comparison(Route.DIGITS in taken, True, 0, "whether it took more digits")


@watched
def traces_by_momentum(rng: Generator) -> None:
    """The sign of the twisted trace depends on the number of pairs ±k. With more digits too."""
    for n in 4, 5, 6:
        first, second = (fgs.models.xy_chain(n, h, g, "periodic") for h, g in rng.random((2, 2)))
        for tolerance in None, 1e-18:
            with fgs.accuracy(tolerance):
                fgs.log_trace((first, -0.7 + 0.4j), (second, 0.3j))
