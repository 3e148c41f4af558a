"""Storage forms: the one kind of matrix behind both Hamiltonians and states.

A *form* is a real antisymmetric 2N×2N matrix, written with a Hermitian A and an antisymmetric B:

    M(A, B) = [[Im(A + B), Re(A + B)],
               [Re(B − A), Im(A − B)]]

A Hamiltonian is K = 2m = M(h, −Δ̄), and a state is γ = M(2C̄ − 1, 2F̄) with C = ⟨a†a⟩ and F = ⟨aa⟩.
Any form is Σ_k λ_k (x_k p_kᵀ − p_k x_kᵀ) with λ_k ≥ 0 in its own *modes*, so a thermal state, a
parent Hamiltonian or an entropy is a function of the λ_k, however the matrix is stored.
"""

from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.dense.form import DenseForm
from fgs.forms.sparse.chain import Bonds, chain_forms
from fgs.forms.sparse.form import SparseForm

__all__ = ["Bonds", "DenseForm", "Form", "Modes", "SparseForm", "Spectrum", "chain_forms"]
