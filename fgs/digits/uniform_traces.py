"""The trace of translation-invariant exponentials, as det(1 ± T) of each momentum in balls.

The sectors of a spin ring can cancel to e^{−N/ξ}, on far more sites than a Pfaffian could take.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from flint import acb, acb_mat, fmpq

from fgs._arrays import Array
from fgs.digits import balls
from fgs.digits.history import Exponent
from fgs.digits.search import spend, work_of
from fgs.forms import Form
from fgs.forms.conversions import dirac_matrix
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import momentum_pairs
from fgs.forms.shared_blocks import any_common_lattice


def lattice_of(factors: Sequence[object]) -> Lattice | None:
    """The translations, if all are exponentials, and none has pairing at a momentum with k = −k."""
    forms = [factor.form for factor in factors if isinstance(factor, Exponent)]
    if len(forms) < len(factors) or not (lattice := any_common_lattice(*dict.fromkeys(forms))):
        return None
    is_plain = lattice.sector_size == 1 or all(form.conserves_number for form in forms)
    return lattice if is_plain or not momentum_pairs(lattice)[2] else None


def uniform_trace(factors: Sequence[Exponent], lattice: Lattice, sign: int, bits: int) -> acb:
    """`sign` is −1 with the parity in front."""
    size, distinct = lattice.sector_size, dict.fromkeys(factors)
    products = len(factors) + 30 * len(distinct)
    spend(lattice.n_sectors * products * (work_of(2 * size, 2 * size, 2 * size, bits) - 4e4))
    block = {form: blocks_of(form, lattice) for form in {factor.form for factor in distinct}}
    paired, _, alone = momentum_pairs(lattice)
    total = acb(sign ** (size * len(paired)))  # D(k) counts the holes at −k
    for sector in [*paired.tolist(), *alone]:
        own = {form: at(sector, sector not in alone) for form, at in block.items()}
        steps = {factor: (own[factor.form] * acb(factor.z)).exp() for factor in distinct}
        product = functools.reduce(acb_mat.__mul__, (steps[factor] for factor in factors))
        centre = sum((acb(f.z) * own[f.form].trace() for f in factors), acb(0)) / 2
        total *= (balls.identity(product.nrows()) + product * sign).det() / centre.exp()
    for form, constant, z in factors:
        cell = sum(map(acb, form.diagonal()[lattice.sites()[0]].tolist()), acb(0))
        total *= (acb(z) * (cell * lattice.n_sectors / 2 + constant)).exp()
    return total


def couplings_of(form: Form, lattice: Lattice) -> list[tuple[Array, Array]]:
    """A[x, 0] and B[x, 0] of each summand."""
    sites = lattice.sites()
    entries = (summand.entries(sites[:, :, None], sites[0]) for summand in form.summands())
    return [(a, 0 * a if b is None else b) for a, b in entries]


def blocks_of(form: Form, lattice: Lattice) -> Callable[[int, bool], acb_mat]:
    """D(k) or A(k), from the couplings of one cell."""
    turns = [lattice.half_turns(axis).tolist() for axis in lattice.closed_axes]
    couplings = [
        (np.unravel_index(x, lattice.grid), *map(balls.of_array, (a[x], dirac_matrix(a[x], b[x]))))
        for a, b in couplings_of(form, lattice)
        for x in np.flatnonzero(a.any(axis=(1, 2)) | b.any(axis=(1, 2)))
    ]

    def at(sector: int, is_paired: bool) -> acb_mat:
        momentum = [
            own[k] for own, k in zip(turns, np.unravel_index(sector, lattice.grid), strict=True)
        ]
        total = acb_mat(*[lattice.sector_size * (1 + is_paired)] * 2)
        for cell, *matrices in couplings:
            steps = zip(momentum, cell, lattice.grid, strict=True)
            angle = sum((fmpq(-m * int(x), length) for m, x, length in steps), fmpq(0))
            total += matrices[is_paired] * acb(angle).exp_pi_i()
        return total

    return at
