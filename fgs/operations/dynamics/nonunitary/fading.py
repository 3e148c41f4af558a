"""A correlation that a damping has taken below the range of floats is no exact zero.

As a zero it would pass for a symmetry, and a later flow that brings it back would not be doubted.
So a token stays in its place.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fgs._arrays import BoolArray
from fgs.forms import DenseForm, Form

_TOKEN = 1e-50
"""Far below any error."""


def still_paired(form: Form) -> Form:
    """With some pairing, where all has faded or was left out."""
    a, b = form.blocks()
    if b is not None:
        return form
    token = np.triu(np.full(a.shape, _TOKEN), 1)
    return DenseForm(a, token - token.T)


def still_linked(before: Form, after: Form) -> Form:
    """`after`, with no cut between sites that `before` correlates."""
    sites = np.arange(after.n_modes)
    if after.entries(sites[:1], sites[1:])[0].all():
        return after
    parts = connected_components(scipy.sparse.csr_array(_links(after)), directed=False)[1]
    if not (lost := _links(before) & (parts[:, None] != parts)).any():
        return after
    a, b = after.blocks()
    return DenseForm(a + _TOKEN * lost, b)


def _links(form: Form) -> BoolArray:
    a, b = form.blocks()
    return np.asarray(a != 0 if b is None else (a != 0) | (b != 0))
