"""Several forms in one layout of plain arrays, for work that combines them many times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs.forms.base import Form
from fgs.forms.dense.form import DenseForm
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.form import BlochForm
from fgs.forms.momentum.sectors import LatticeForm, sector_stacks
from fgs.linalg.dense.matrix_stacks import hermitian_part


@dataclass(frozen=True)
class Packing:
    """Forms as stacks of anti-Hermitian blocks X, such that `rotate` is e^{Xt} · other · e^{−Xt}.

    The blocks are −iA or the real M(A, B) without a lattice, and −iA(k) or −iD(k) with one.
    """

    lattice: Lattice | None
    paired: bool

    @classmethod
    def holding(cls, *forms: Form) -> Packing:
        """The smallest blocks that hold all of these forms."""
        lattice = next((form.lattice for form in forms if isinstance(form, LatticeForm)), None)
        packing = cls(lattice, paired=False)
        for form in forms:
            packing = packing.widened(form)
        return packing

    def widened(self, form: Form) -> Packing:
        """The smallest blocks that hold this form too."""
        lattice = self.lattice and form.shared_lattice(self.lattice)
        return Packing(lattice, self.paired or not form.conserves_number)

    def require_room(self, n_modes: int, stacks: int) -> None:
        """Refuse work on so many stacks at once if they cannot fit."""
        size = self.lattice.sector_size if self.lattice else n_modes
        require_memory(
            16.0 * (1 + self.paired) * stacks * n_modes * size,
            f"work on {n_modes} modes in blocks of {size}",
            "Blocks are small if the state and every Hamiltonian are translation-invariant.",
        )

    def pack(self, form: Form) -> Array:
        """The stack of a form that these blocks hold."""
        if self.lattice is None:
            return (form.matrix() if self.paired else -1j * form.blocks()[0])[None]
        if not (isinstance(form, LatticeForm) and form.lattice == self.lattice):
            form = BlochForm.of(form, self.lattice)
        if self.paired:
            return -1j * form.dirac_blocks(*self._half_zone)
        return -1j * form.all_blocks()[0]

    def unpack(self, stack: Array) -> Form:
        """The form of a stack, with the symmetries that rounding has broken made exact."""
        if self.lattice is None and self.paired:
            return DenseForm.from_matrix(stack[0])
        blocks = hermitian_part(1j * stack)
        if self.lattice is None:
            return DenseForm(blocks[0])
        if not self.paired:
            return BlochForm(self.lattice, blocks, None)
        return BlochForm(self.lattice, *sector_stacks(self.lattice, *self._half_zone, blocks))

    @cached_property
    def _half_zone(self) -> tuple[IndexArray, IndexArray]:
        """Kept, because a drive packs a form at every step."""
        return cast(Lattice, self.lattice).half_zone()
