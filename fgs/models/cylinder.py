"""The staggered cylinder of the lecture notes, and the chains that it splits into."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from fgs import _checks as check
from fgs._accuracy import ROUNDING
from fgs._arrays import Array, RealArray
from fgs._memory import require_dense, require_sites
from fgs._operation import operation
from fgs.core.axes import require_same_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import if_pure
from fgs.forms import DenseForm
from fgs.linalg.dense.matrix_stacks import antisymmetric_part, hermitian_part


@operation
def staggered_cylinder(lx: int, ly: int) -> Hamiltonian:
    """Σ [a†_{x,y} a_{x+1,y} + (−1)^x a†_{x,y} a_{x,y+1} + h.c.], periodic in x and open in y.

    Site (x, y) is mode y · lx + x.

    Args:
        lx: The number of sites around the cylinder, which must be even.
        ly: The number of sites along it.

    Returns:
        A `Hamiltonian` on lx · ly modes.

    >>> staggered_cylinder(4, 3)
    <Hamiltonian on 12 modes, no pairing>
    """
    lx, ly = _cylinder_size(lx, ly)
    # The cell is two neighbours in x, and x is the last axis so that it runs fastest.
    hopping = {(0, 0): [[0, 1], [1, 0]], (0, 1): [[0, 0], [1, 0]], (1, 0): [[1, 0], [0, -1]]}
    return Hamiltonian.from_unit_cell((ly, lx // 2), hopping, boundary=("open", "periodic"))


@operation
def cylinder_sectors(lx: int, ly: int) -> list[Hamiltonian]:
    """The lx/2 independent chains that make up `staggered_cylinder(lx, ly)`, in O(lx · ly).

    With a_{x,y} = lx^{−1/2} Σ_k e^{ikx} c_{k,y}, sector s holds k = 2πs/lx − π and k + π. Its
    modes 2y and 2y + 1 are c_{k,y} and c_{k+π,y}, and its Hamiltonian is
    Σ_y [2 cos k (n_{k,y} − n_{k+π,y}) + (c†_{k,y} c_{k+π,y+1} + c†_{k+π,y} c_{k,y+1} + h.c.)].

    Args:
        lx: The number of sites around the cylinder, which must be even.
        ly: The number of sites along it.

    Returns:
        A list of lx/2 Hamiltonians, each on 2 · ly modes.

    >>> cylinder_sectors(4, 3)
    [<Hamiltonian on 6 modes, no pairing>, <Hamiltonian on 6 modes, no pairing>]
    """
    lx, ly = _cylinder_size(lx, ly)
    along = scipy.sparse.eye_array(ly, k=1) if ly > 1 else scipy.sparse.csr_array((1, 1))
    hopping = scipy.sparse.kron(along + along.T, [[0, 1], [1, 0]], format="csr")
    staggering = scipy.sparse.diags_array(np.tile([1.0, -1.0], ly))
    # As a sine, cos k is exactly zero at k = −π/2, where a sector can have zero modes.
    cosines = np.sin(_sector_momenta(lx)[:, 0] + np.pi / 2)
    return [Hamiltonian(hopping + 2 * cosine * staggering) for cosine in cosines]


@operation
def cylinder_state(sector_states: Sequence[GaussianState]) -> GaussianState:
    """The product of one state for each of `cylinder_sectors`, back in real space.

    Site (x, y) is mode y · lx + x, as in `staggered_cylinder`. The result is dense, and takes
    O(lx³ ly²) time.

    Args:
        sector_states: lx/2 states of 2 · ly modes each, in the order of `cylinder_sectors`.

    Returns:
        A state on lx · ly modes.

    >>> import fgs
    >>> state = cylinder_state([fgs.ground_state(ham) for ham in cylinder_sectors(4, 4)])
    >>> round(fgs.energy(state, staggered_cylinder(4, 4)), 6)
    -13.803873
    """
    states = list(sector_states)
    forms = [form_of(state) for state in states]
    for state in states:
        require_same_axis(state.axis, "Z", "a sector's state and the cylinder")
    ly, odd = divmod(check.common_size([form.n_modes for form in forms]), 2)
    lx = 2 * len(forms)
    if odd:
        raise ValueError(f"a sector has two modes for each y, so not {forms[0].n_modes} modes")
    require_dense(lx * ly)
    waves = np.exp(1j * _sector_momenta(lx)[..., None] * np.arange(lx)) / np.sqrt(lx)

    def in_real_space(left: Array, blocks: list[Array]) -> Array:
        stack = np.reshape(blocks, (-1, ly, 2, ly, 2))
        pairs = np.einsum("sax,sbw->sabxw", left, waves.conj())
        matrix = np.tensordot(stack, pairs, axes=([0, 2, 4], [0, 1, 2]))
        return matrix.transpose(0, 2, 1, 3).reshape(lx * ly, lx * ly)

    blocks = [form.blocks() for form in forms]
    a = hermitian_part(in_real_space(waves, [a for a, _ in blocks]))
    error = max(state._error for state in states) + ROUNDING
    known = if_pure(*(state._known for state in states))
    if all(form.conserves_number for form in forms):
        return GaussianState._of(DenseForm(a), known, error=error)
    b = in_real_space(waves.conj(), [np.zeros_like(a) if b is None else b for a, b in blocks])
    return GaussianState._of(DenseForm(a, antisymmetric_part(b)), known, error=error)


def _cylinder_size(lx: int, ly: int) -> tuple[int, int]:
    lx, ly = check.whole_number(lx, "lx", minimum=2), check.whole_number(ly, "ly", minimum=1)
    if lx % 2:
        raise ValueError(f"lx must be even for the signs (-1)^x to close the cylinder, not {lx}")
    require_sites(lx * ly)
    return lx, ly


def _sector_momenta(lx: int) -> RealArray:
    """k and k + π, in one row for each sector."""
    return np.asarray(np.pi * (2 * np.arange(lx // 2)[:, None] / lx + np.array([-1, 0])))
