"""The antisymmetric solvers by themselves, on a random real 2000×2000 matrix.

Errors are relative: in the values λ for the canonical form, and in log |Pf| for the Pfaffian.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Case, Peer, largest_difference
from fgs.linalg import skew_canonical_form, slogpf

SIZE = 2000


def cases() -> Iterator[Case]:
    a = np.random.default_rng(0).normal(size=(SIZE, SIZE))
    m = a - a.T
    eigh = Peer(
        "NumPy `eigh` of i·m",
        lambda: np.linalg.eigh(1j * m).eigenvalues[SIZE // 2 :],
        error=lambda form, values: largest_difference(form.values, values) / values[-1],
    )
    yield Case("`skew_canonical_form`", lambda: skew_canonical_form(m), [eigh])
    slogdet = Peer(
        "NumPy `slogdet` (no sign)",
        lambda: np.linalg.slogdet(m),
        error=lambda pf, det: abs(2 * pf.log_abs / det.logabsdet - 1),
    )
    yield Case("`slogpf`", lambda: slogpf(m), [slogdet])
