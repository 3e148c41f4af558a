"""Spin chains that the Jordan-Wigner map makes quadratic in each parity sector."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import IndexArray, RealArray
from fgs._batch import of_mapping
from fgs._operation import batching, operation, taking_batches
from fgs.core.arithmetic import Arithmetic
from fgs.core.axes import Axis, standard_letters
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.inputs.spin_flips import in_paulis
from fgs.core.operators.strings import as_strings, free_axis, is_free, require_real
from fgs.core.operators.terms import Term, read_operator
from fgs.forms import Bonds, chain_forms
from fgs.forms.sparse.chain import summands_of_chain

if TYPE_CHECKING:
    from openfermion import QubitOperator

# P_i Z…Z Q_j = hopping a†_i a_j + pairing a†_i a†_j + h.c., as (hopping, pairing) for each P, Q.
_BOND = {"XX": (1, 1), "YY": (1, -1), "XY": (-1j, 1j), "YX": (1j, 1j)}


class Strings(NamedTuple):
    """One Pauli string, such as XZY, placed with its first letter on each of `starts`."""

    letters: str
    starts: IndexArray
    coefficients: RealArray


@taking_batches
class SpinChain(Arithmetic):
    """A sum of Z_j and of strings P_i Z … Z Q_j, where P and Q are X or Y, on a chain or a ring.

    With Z = 1 − 2n each string is quadratic in fermions. One that passes the end of a ring also
    carries the parity ∏Z, so a ring has one quadratic Hamiltonian in each parity sector.

    X or Y may take the part of Z, as in −Σ ZZ − g Σ X. That letter is the chain's `axis`, and its
    states remember it, so that Pauli operators keep the meaning that they have here.

    Args:
        n_sites: The number of spins.
        couplings: For each string, such as "Z", "XX" or "XZY", its coefficient: a number, or
            one value for each site on which the string can start. + and - are (X ± iY)/2, so that
            "+-" is a hopping. It may be complex, and its conjugate is added if that is not given.
        boundary: "open", "periodic" or "antiperiodic", for the spins.
        constant: Added to the energy.

    >>> SpinChain(8, {"XZX": -1, "Z": 0.3}, boundary="periodic")
    <SpinChain on a ring of 8 sites: XZX, Z>
    """

    __slots__ = (
        "__weakref__",
        "_axis",
        "_constant",
        "_n_sites",
        "_quadratic",
        "_strings",
        "_turned",
    )
    _NOUN = "chain"

    @operation
    @batching(couplings=of_mapping)
    def __init__(
        self,
        n_sites: int,
        couplings: Mapping[str, ArrayLike],
        *,
        boundary: str = "open",
        constant: float = 0.0,
    ):
        n = check.whole_number(n_sites, "the number of sites", minimum=1)
        sign = check.boundary_sign(boundary)
        constant = check.real_number(constant, "constant")
        if not isinstance(couplings, Mapping):
            raise TypeError("couplings must map strings to numbers, such as {'XX': -1, 'Z': 0.5}")
        couplings = in_paulis(couplings)
        strings, axis = [], free_axis(couplings)
        for letters, value in couplings.items():
            inside = max(n - len(letters) + 1, 0)
            name = f"the {letters} coupling"
            values = check.real_couplings_along(value, n if sign else inside, name)
            if sign < 0:
                values[inside:] *= -1
            if inside or not sign:
                strings.append(Strings(letters, np.arange(len(values)), values))
            elif letters in ("XX", "YY", "ZZ"):
                constant += float(values[0])  # a lone spin is its own neighbour
            else:
                raise ValueError(f"the string {letters} does not fit on a ring of {n} sites")
        self._set(n, strings, constant, axis)

    def _set(self, n_sites: int, strings: list[Strings], constant: float, axis: Axis) -> None:
        self._n_sites, self._constant, self._axis = n_sites, constant, axis
        self._turned: dict[Axis, SpinChain] = {}
        self._strings = _merged(n_sites, strings)
        self._quadratic: tuple[Hamiltonian, ...] = ()

    @classmethod
    def _of(cls, n_sites: int, strings: list[Strings], constant: float, axis: Axis) -> Self:
        chain = cls.__new__(cls)
        chain._set(n_sites, strings, constant, axis)
        return chain

    @classmethod
    @operation
    def from_operator(cls, op: Any, n_sites: int | None = None) -> SpinChain:
        """From a sum of Pauli terms. One that is not quadratic is refused by name.

        Args:
            op: OpenFermion's `QubitOperator`, Cirq's `PauliSum` on line qubits, or Qiskit's
                `SparsePauliOp`, in which qubit 0 is the rightmost letter. Or a sum of
                `symbolic.pauli` operators on numbered sites.
            n_sites: The number of spins, which decides which terms close the ring. By default
                the operator's own number of qubits, or its highest site plus one.
        """
        operator = read_operator(op)
        if operator.kind != "pauli":
            raise TypeError("this is a fermion operator: use Hamiltonian.from_operator")
        n = operator.size(n_sites, "n_sites")
        require_real(operator)
        constant = 0.0
        placed: dict[str, list[tuple[int, float]]] = defaultdict(list)
        axis, places = as_strings([term for term, _ in operator.terms if term], n)
        for term, c in operator.terms:
            if term:
                letters, start = places[term]
                placed[letters].append((start, c.real))
            else:
                constant += c.real
        strings = [
            Strings(letters, *(np.array(column) for column in zip(*rows, strict=True)))
            for letters, rows in placed.items()
        ]
        return cls._of(n, strings, constant, axis)

    @property
    def n_modes(self) -> int:
        """The number of spins, which is the number of fermion modes."""
        return self._n_sites

    @property
    def sites(self) -> IndexArray:
        """The numbers 0 … N − 1, as for a `Hamiltonian` without a lattice."""
        return np.arange(self._n_sites)

    @property
    def axis(self) -> Axis:
        """The Pauli matrix that is 1 − 2n: that of the field. Z is preferred to X, and X to Y."""
        return self._axis

    @property
    def of_spins(self) -> bool:
        """True. The states that come from a chain, or evolve under it, are `of_spins` too."""
        return True

    @property
    def is_ring(self) -> bool:
        """Whether some term passes the end of the chain, so that the two sectors differ."""
        return any(group.starts[-1] + len(group.letters) > self._n_sites for group in self._strings)

    @property
    def conserves_number(self) -> bool:
        """Whether the total spin along the `axis` is conserved."""
        return all(sector.conserves_number for sector in self._quadratics())

    @operation
    def sector(self, parity: int) -> Hamiltonian:
        """The fermion Hamiltonian that equals the chain where the product of the spins is `parity`.

        That is ∏Z if the `axis` is Z. Its eigenstates of the other parity are not states of a ring.

        Args:
            parity: +1 (even) or −1 (odd). An open chain has the same Hamiltonian in both.

        >>> SpinChain(4, {"XX": 1}, boundary="periodic").sector(+1).hopping[0]
        array([ 0.,  1.,  0., -1.])
        """
        return self._quadratics()[0 if check.parity_sign(parity) > 0 else -1]

    def _quadratics(self) -> tuple[Hamiltonian, ...]:
        """The fermion Hamiltonian, or those of a ring's even and odd sector."""
        if not self._quadratic:
            self._quadratic = tuple(self._fermions((-1, 1) if self.is_ring else (0,)))
        return self._quadratic

    def _along(self, axis: Axis) -> SpinChain:
        """The same terms with this axis, if they are free along it too. A lone XX has two."""
        if axis == self._axis or not all(is_free(s.letters, axis) for s in self._strings):
            return self
        if axis not in self._turned:
            self._turned[axis] = self._of(self._n_sites, self._strings, self._constant, axis)
        return self._turned[axis]

    def _fermions(self, closing_signs: tuple[int, ...]) -> Iterator[Hamiltonian]:
        fields, bonds = np.zeros(self._n_sites), []
        for own_letters, starts, values in self._strings:
            if (letters := standard_letters(own_letters, self._axis)) == "Z":
                fields[starts] = values
            else:
                hopping, pairing = _BOND[letters[0] + letters[-1]]
                bonds.append(Bonds(len(letters) - 1, starts, hopping * values, pairing * values))
        onsite, constant = -2 * fields, self._constant + float(fields.sum())
        for sign, form in zip(
            closing_signs, chain_forms(onsite, bonds, closing_signs), strict=True
        ):
            if len({group.distance for group in bonds}) < len(bonds):
                form.find_summands = partial(summands_of_chain, onsite, bonds, sign)
            ham = Hamiltonian._of(form, constant)
            ham._axis, ham._spins = self._axis, True
            yield ham

    def _terms(self, *, closing_only: bool = False) -> Iterator[tuple[Term, float]]:
        """The Pauli terms, without the constant."""
        n = self._n_sites
        for letters, starts, values in self._strings:
            chosen = starts > (n - len(letters) if closing_only else -1)
            for start, value in zip(starts[chosen].tolist(), values[chosen].tolist(), strict=True):
                yield tuple(sorted(((start + i) % n, p) for i, p in enumerate(letters))), value

    @operation
    def to_openfermion(self) -> QubitOperator:
        """The chain's own Pauli terms as a `QubitOperator`, however small they are."""
        from openfermion import QubitOperator

        operator = QubitOperator()
        # Adding operators would drop terms below 1e-8.
        operator.terms = dict(self._terms())
        if self._constant:
            operator.terms[()] = self._constant
        return operator

    def _plus(self, other: Self) -> Self:
        strings = self._strings + other._strings
        axis = free_axis((group.letters for group in strings), self._axis, other._axis)
        return self._of(self._n_sites, strings, self._constant + other._constant, axis)

    def _scaled(self, factor: float) -> Self:
        strings = [s._replace(coefficients=factor * s.coefficients) for s in self._strings]
        return self._of(self._n_sites, strings, factor * self._constant, self._axis)

    def __repr__(self) -> str:
        shape = "a ring" if self.is_ring else "an open chain"
        names = ", ".join(group.letters for group in self._strings) or "no terms"
        return f"<SpinChain on {shape} of {self._n_sites} sites: {names}>"


Model: TypeAlias = Hamiltonian | SpinChain


def _merged(n_sites: int, strings: list[Strings]) -> list[Strings]:
    """One group for each string, with its starts ascending and no zero coefficients."""
    groups: dict[str, list[tuple[IndexArray, RealArray]]] = defaultdict(list)
    for letters, starts, values in strings:
        if n_sites == 2 == len(letters):
            # The closing bond of two spins joins the same pair, and needs no parity factor.
            groups[letters[::-1]].append((starts[starts == 1] - 1, values[starts == 1]))
            starts, values = starts[starts == 0], values[starts == 0]
        groups[letters].append((starts, values))
    merged = []
    for letters, parts in groups.items():
        starts, values = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
        if np.count_nonzero(starts[1:] <= starts[:-1]):
            starts, position = np.unique(starts, return_inverse=True)
            values, summands = np.zeros(len(starts)), values
            np.add.at(values, position, summands)
        if (count := np.count_nonzero(kept := values != 0)) < len(values):
            starts, values = starts[kept], values[kept]
        if count:
            merged.append(Strings(letters, starts, values))
    return merged
