"""The 2×2 sectors of the staggered cylinder of Surace and Tagliacozzo."""

from dataclasses import dataclass

import sympy

from symbolic._real_symbols import RealStandIns
from symbolic.bloch import two_level
from symbolic.bloch.fourier import hopping_amplitude
from symbolic.bloch.notation import Notation
from symbolic.narration.bloch import bands_step
from symbolic.steps import Narrated, Step, equation, label


@dataclass(frozen=True, repr=False)
class CylinderSectors(Narrated):
    """One sector for each k = 2πm/lx in [0, π) and q = πn/(ly + 1), n = 1 … ly."""

    k: sympy.Symbol
    q: sympy.Symbol
    bloch_matrix: sympy.ImmutableMatrix
    """The sector's Hamiltonian in the basis (f_{k,q}, f_{k+π,q})."""
    bands: tuple[sympy.Expr, sympy.Expr]
    """Its lower and upper eigenvalue."""
    steps: tuple[Step, ...]

    def __repr__(self) -> str:
        return f"<CylinderSectors with upper band {self.bands[1]}>"


def cylinder_sectors() -> CylinderSectors:
    """Diagonalise Σ [a†_{x,y} a_{x+1,y} + (−1)^x a†_{x,y} a_{x,y+1} + h.c.].

    The lattice is periodic in x, with an even length lx, and open in y, with ly rows.

    Returns:
        The 2×2 Bloch matrix of a sector and its `bands`, in the momenta k and q.

    >>> cylinder_sectors().bands[1]
    2*sqrt(cos(k)**2 + cos(q)**2)
    """
    k, q, y = sympy.symbols("k q y", real=True)
    wave = sympy.sin(q * y)
    neighbours = wave.subs(y, y + 1) + wave.subs(y, y - 1)
    along_axis = sympy.cancel(sympy.expand(neighbours, trig=True) / wave)

    # Σ_x (−1)^x e^(i(k' − k)x) is 0 or lx for these momenta, so one period of x gives the mean.
    momenta = (k, k + sympy.pi)
    staggering = sympy.Matrix(
        [
            [
                sum((-1) ** x * sympy.exp(sympy.I * (right - left) * x) for x in (0, 1)) / 2
                for right in momenta
            ]
            for left in momenta
        ]
    )
    around = hopping_amplitude({1: sympy.S.One}, k)[0]
    matrix = sympy.diag(*(around.subs(k, each) for each in momenta)) + along_axis * staggering
    level = two_level.solve(sympy.ImmutableMatrix(matrix), k, RealStandIns())
    steps = (
        Step(
            "Number the rows y = 1 … ly. Standing waves with q = πn/(ly + 1) vanish on the rows "
            "0 and ly + 1, and diagonalise the hopping along the axis.",
            (equation(neighbours, along_axis * wave),),
        ),
        Step(
            "Plane waves diagonalise the hopping around the cylinder.",
            (equation(label("xi(k)", r"\xi(k)"), around),),
        ),
        Step(
            "The alternating sign carries the momentum π, so it couples k to k + π alone.",
            (equation(label("M(k)", "M(k)"), level.matrix),),
        ),
        bands_step(Notation(k, ()), level),
    )
    return CylinderSectors(k, q, level.matrix, level.eigenvalues, steps)
