"""A state that is computed on demand is stored as its recipe: Ĥ, β and a few pinned modes."""

import math
from typing import Any

import numpy as np

from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs, Known
from fgs.files.archive import Archive
from fgs.files.matrices import TOLERANCE, require_orthonormal
from fgs.files.origins import arrays_of_gibbs, read_gibbs
from fgs.forms.resolvent.form import ResolventForm


def arrays_of_lazy_state(form: ResolventForm, origin: Known) -> dict[str, Any]:
    """The arrays that hold the state, in O(N)."""
    nothing = np.zeros((2 * form.n_modes, 0))
    x, p, weights = form.pinned or (nothing, nothing, np.zeros(0))
    word = "pure" if origin is PURE else "gibbs" if isinstance(origin, Gibbs) else "unknown"
    return arrays_of_gibbs(Gibbs(form.hamiltonian, form.beta)) | {
        "storage": "resolvent",
        "origin": word,
        "level": float(form.level),
        "frame": np.hstack([x, p]),
        "weights": np.asarray(weights, float),
    }


def read_lazy_state(archive: Archive, n: int) -> GaussianState:
    """The state in a file. It is physical if its pinned modes are modes of its Hamiltonian."""
    gibbs, level = read_gibbs(archive, n, "sparse"), float(archive.array("level", "real"))
    weights = archive.array("weights", "real", None)
    if (np.abs(weights) > 1).any():
        raise ValueError("the array 'weights' must lie from -1 to 1")
    frame = require_orthonormal(archive.array("frame", "real", 2 * n, 2 * len(weights)), "frame")
    x, p = np.hsplit(frame, 2)
    form = ResolventForm(gibbs.hamiltonian, gibbs.beta, level=level, pinned=(x, p, weights))
    if not (error := form.pinned_residual()) <= TOLERANCE:
        raise ValueError(f"the columns of 'frame' are not modes of the Hamiltonian, by {error:.3g}")
    word = archive.word("origin", "unknown", "pure", "gibbs")
    is_cold = math.isinf(gibbs.beta)
    if (word == "pure" and not (is_cold and not form.impurity())) or (
        word == "gibbs" and (level or weights.any())
    ):
        raise ValueError(f"the state differs from its origin, {word!r}")
    origins: dict[str, Known] = {"pure": PURE, "gibbs": gibbs, "unknown": None}
    return GaussianState._of(form, origins[word])
