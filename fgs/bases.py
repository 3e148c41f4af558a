"""The changes of basis that the lecture notes use, as explicit matrices."""

from __future__ import annotations

import numpy as np

from fgs._arrays import ComplexArray, RealArray
from fgs._checks import whole_number
from fgs._memory import require_dense
from fgs._operation import operation


@operation
def omega_matrix(n_modes: int) -> ComplexArray:
    """The 2N×2N unitary Ω with r = Ωα, where r = (x, p) and α = (a†, a).

    Args:
        n_modes: The number of modes, N.

    Returns:
        A complex array of shape (2N, 2N).

    >>> omega_matrix(1) * 2**0.5
    array([[1.+0.j, 1.+0.j],
           [0.+1.j, 0.-1.j]])
    """
    block = np.eye(_size(n_modes)) / np.sqrt(2)
    return np.block([[block, block], [1j * block, 0 - 1j * block]])


@operation
def xp_to_xx_matrix(n_modes: int) -> RealArray:
    """The permutation F that takes (x_0, p_0, x_1, p_1, …) to (x_0, x_1, …, p_0, p_1, …).

    Its transpose goes back, so Fᵀ γ F is a covariance matrix in the interleaved order.

    Args:
        n_modes: The number of modes, N.

    Returns:
        An array of 0 and 1, of shape (2N, 2N).

    >>> xp_to_xx_matrix(2) @ [10, 20, 11, 21]
    array([10., 11., 20., 21.])
    """
    identity = np.eye(2 * _size(n_modes))
    return np.vstack([identity[0::2], identity[1::2]])


@operation
def fourier_matrix(n_modes: int) -> ComplexArray:
    """The 2N×2N unitary U_ω = diag(W, W̄), with W_jk = e^{−2πijk/N}/√N for j, k = 1 … N.

    U_ω† H U_ω is diagonal for a periodic ring without pairing. As in the lecture notes, j and k
    count from 1, so zero momentum is the last column of each block.

    Args:
        n_modes: The number of modes, N.

    Returns:
        A complex array of shape (2N, 2N).

    >>> import fgs
    >>> u, ring = fgs.fourier_matrix(3), fgs.models.hopping_chain(3, -1, boundary="periodic")
    >>> (u.conj().T @ ring.dirac_matrix() @ u).diagonal()[3:].real
    array([-0.5, -0.5,  1. ])
    """
    n = _size(n_modes)
    index = np.arange(1, n + 1)
    w = np.exp(-2j * np.pi * (np.outer(index, index) % n) / n) / np.sqrt(n)
    return np.block([[w, np.zeros_like(w)], [np.zeros_like(w), w.conj()]])


def _size(n_modes: int) -> int:
    n = whole_number(n_modes, "n_modes", minimum=1)
    require_dense(n)
    return n
