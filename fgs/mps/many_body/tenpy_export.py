"""Handing a state to TeNPy."""

from itertools import product
from typing import Any

import numpy as np

from fgs._operation import operation
from fgs.core.state import GaussianState
from fgs.mps.many_body.conversion import tensors


@operation
def to_tenpy(state: GaussianState, max_bond: int) -> Any:
    """`tensors(state, max_bond)` as a finite TeNPy `MPS` in the canonical form "B", at that cost.

    Its sites are `FermionSite(conserve="N")`, or `conserve="parity"` if the state has pairing.
    A model for it must conserve the same. Its attribute `discarded_weight` is that of `tensors`,
    and TeNPy does not update it. It needs the extra `tenpy`.

    Args:
        state: A pure state. Its fermions are those along `state.axis`.
        max_bond: The largest bond dimension, a whole number from 1 on.

    Returns:
        A `tenpy.MPS` on N sites.

    >>> import fgs
    >>> psi = to_tenpy(fgs.ground_state(fgs.models.hopping_chain(6)), max_bond=5)
    >>> psi.chi, round(float(psi.expectation_value("N").sum()), 9)
    ([2, 4, 5, 4, 2], 3.0)
    >>> 0 < psi.discarded_weight < 0.01
    True
    """
    try:
        from tenpy.linalg import np_conserved as npc
        from tenpy.networks.mps import MPS
        from tenpy.networks.site import FermionSite
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_tenpy needs TeNPy: pip install 'fermionic-gaussian[tenpy]'", name=error.name
        ) from error

    found = tensors(state, max_bond)
    site = FermionSite(conserve=found.conserved)
    legs = [npc.LegCharge.from_qflat(site.leg.chinfo, q[:, None]).bunch()[1] for q in found.charges]
    arrays = []
    for tensor, left, right in zip(found, legs[:-1], legs[1:], strict=True):
        array = npc.zeros([left, site.leg, right.conj()], tensor.dtype, labels=["vL", "p", "vR"])
        places = {charge: k for k, charge in enumerate(right.charges[:, 0].tolist())}
        indices = [
            (i, n, places[total])
            for (i, charge), n in product(enumerate(left.charges[:, 0].tolist()), (0, 1))
            if (total := charge + n if found.conserved == "N" else charge ^ n) in places
        ]
        # This is TeNPy's documented storage, which `MPS` checks. `from_ndarray` would try every
        # combination of charges, and take longer than all the rest.
        array._data = [
            tensor[left.get_slice(i), n : n + 1, right.get_slice(k)].copy() for i, n, k in indices
        ]
        array._qdata, array._qdata_sorted = np.array(indices, np.intp), False
        arrays.append(array)
    sites = [site] * len(found)
    psi = MPS(sites, arrays, found.schmidt_values, "finite", "B", unit_cell_width=len(sites))
    psi.discarded_weight = found.discarded_weight
    return psi
