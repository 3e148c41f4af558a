"""The words and notation that go with the results of `derive`."""

import sympy

from symbolic.bloch.couplings import Couplings
from symbolic.bloch.two_level import TwoLevel, rotation, rotation_residual
from symbolic.operators.algebra import annihilator, creator
from symbolic.steps import Step, equation, label

# A formula with more characters than this is wider than a page, so it is shown by its parts.
_FITS_A_LINE = 90

_H = label("H", r"\hat{H}", commutative=False)
_J = sympy.Symbol("j", integer=True)


def chain_steps(
    hopping: Couplings, pairing: Couplings, constant: sympy.Expr, k: sympy.Symbol, level: TwoLevel
) -> tuple[Step, ...]:
    """From the real-space Hamiltonian of a chain to its quasiparticles."""
    xi, gap, energy = _of(k, "xi"), _of(k, "Delta"), _of(k, "E")
    theta, phi = _of(k, "theta"), _of(k, "phi")
    even, shift, radius, unitary = _of(k, "epsilon"), _of(k, "s"), _of(k, "R"), _of(k, "U")
    size = label(f"|Delta({k})|", rf"|\Delta({sympy.latex(k)})|")
    by_name = sympy.Matrix([[xi, gap], [sympy.conjugate(gap), -_of(-k, "xi")]])
    full_radius = _short(level.radius, sympy.sqrt(even**2 + size**2))
    angle = _short(_atan2(level.coupling, level.z), _atan2(size, even)) / 2
    phase = 0 if level.coupling == 0 else _short(_atan2(level.y, level.x), sympy.arg(gap))
    turn = sympy.exp(sympy.I * phi)
    return (
        _hamiltonian_step(hopping, pairing, constant),
        Step(
            "Fourier transform. The sum over sites matches the momenta, and the operators "
            "anticommute, so only the odd part of the pairing survives.",
            (
                _plane_waves(k),
                equation(_H, _momentum_form(k, constant)),
                equation(xi, level.matrix[0, 0]),
                equation(gap, level.matrix[0, 1]),
            ),
        ),
        Step(
            f"Collect the modes {k} and −{k} in a spinor. Reordering half of the number operators "
            "gives the lower corner of the Bloch matrix, and a constant.",
            (
                equation(_H, _spinor_form(k, constant)),
                equation(_of(k, "M"), _short(level.matrix, by_name)),
            ),
        ),
        Step(
            "Split ξ into its even part ε and its odd part s. The eigenvalues of M are s ± R, "
            "and the upper one is the energy of a quasiparticle.",
            (
                equation(even, level.z),
                equation(shift, level.shift),
                equation(size, _short(level.coupling, sympy.Abs(gap))),
                equation(radius, full_radius),
                equation(energy, _short(level.eigenvalues[1], shift + radius)),
            ),
        ),
        Step(
            "The Bogoliubov angle has cos 2θ = ε/R and sin 2θ = |Δ|/R, which fixes its branch in "
            "[0, π/2]; φ is the phase of Δ. Either is 0 where both its arguments vanish. The "
            "quasiparticles are the components of U† times the spinor.",
            (
                equation(theta, angle),
                equation(phi, phase),
                equation(unitary, rotation(theta, turn, 1 / turn)),
            ),
        ),
        Step(
            "Check: M is rebuilt from s, ε and Δ, and multiplying out leaves no remainder.",
            (
                equation(
                    label(
                        "U† M U - diag(s + R, s - R)",
                        r"U^\dagger M U - \operatorname{diag}(s + R, s - R)",
                    ),
                    rotation_residual(),
                ),
            ),
        ),
        Step(
            "The momenta 0 and π are their own partners, and Δ vanishes there. Such a mode has "
            "the signed energy ξ: it is filled (θ = π/2) if ξ < 0, and empty (θ = 0) otherwise.",
            tuple(
                equation(_of(point, "xi"), level.z.xreplace({k: point}))
                for point in (sympy.S.Zero, sympy.pi)
            ),
        ),
    )


def cell_steps(
    hopping: Couplings, constant: sympy.Expr, k: sympy.Symbol, level: TwoLevel
) -> tuple[Step, ...]:
    """From the real-space Hamiltonian of a chain of two-site cells to its bands."""
    bonds = " ".join(f"+ (a†_j h_{r} a_{{j + {r}}} + h.c.)" for r in hopping if r)
    bonds_tex = " ".join(
        rf"+ (a^\dagger_j h_{{{r}}} a_{{j+{r}}} + \mathrm{{h.c.}})" for r in hopping if r
    )
    form = label(
        f"sum_j [a†_j h_0 a_j {bonds} + c]", rf"\sum_j [a^\dagger_j h_0 a_j {bonds_tex} + c]"
    )
    q = sympy.latex(k)
    by_name = label(
        f"h_0 + sum_(r>0) (h_r exp(I*{k}*r) + h.c.)",
        rf"h_0 + \sum_{{r>0}} (h_r e^{{i {q} r}} + \mathrm{{h.c.}})",
    )
    matrices = {0: sympy.ImmutableMatrix.zeros(2)} | hopping
    return (
        Step(
            "The Hamiltonian, in which a is the column of the two operators of a cell.",
            (
                equation(_H, form),
                *(equation(label(f"h_{r}", f"h_{{{r}}}"), h) for r, h in matrices.items()),
                equation(label("c", "c"), constant),
            ),
        ),
        Step(
            "Fourier transform over the cells. Each momentum keeps a 2×2 Bloch matrix.",
            (_plane_waves(k), equation(_of(k, "M"), _short(level.matrix, by_name))),
        ),
        bands_step(k, level),
    )


def bands_step(k: sympy.Symbol, level: TwoLevel) -> Step:
    """The eigenvalues of a 2×2 Bloch matrix."""
    parts = {"s": level.shift, "d_x": level.x, "d_y": -level.y, "d_z": level.z}
    shift, *vector = (_of(k, name) for name in parts)
    radius = _short(level.radius, sympy.sqrt(sum(part**2 for part in vector)))
    momentum = sympy.latex(k)
    return Step(
        "In Pauli matrices M = s + d·σ, which is checked by adding up the parts. "
        "The bands are s ± |d|.",
        (
            *(equation(_of(k, name), part) for name, part in parts.items()),
            equation(label(f"E_-({k})", f"E_-({momentum})"), _short(level.shift, shift) - radius),
            equation(label(f"E_+({k})", f"E_+({momentum})"), _short(level.shift, shift) + radius),
        ),
    )


def _atan2(y: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    return sympy.atan2(y, x, evaluate=False)


def _short(value: sympy.Basic, otherwise: sympy.Basic) -> sympy.Basic:
    if len(sympy.sstr(value, full_prec=False).replace(" ", "")) <= _FITS_A_LINE:
        return value
    return sympy.sympify(otherwise, strict=True)


def _of(k: sympy.Expr, name: str) -> sympy.Symbol:
    return label(f"{name}({k})", f"{sympy.latex(sympy.Symbol(name))}({sympy.latex(k)})")


def _hamiltonian_step(hopping: Couplings, pairing: Couplings, constant: sympy.Expr) -> Step:
    created = creator(_J)
    on_site = hopping.get(0, 0) * created * annihilator(_J) + constant
    bonds = [h * created * annihilator(_J + r) for r, h in hopping.items() if r]
    bonds += [delta * created * creator(_J + r) for r, delta in pairing.items()]
    form = label("sum_j (V_j + T_j + T†_j)", r"\sum_j (V_j + T_j + T^\dagger_j)")
    return Step(
        "The Hamiltonian of a ring of N sites, with on-site terms V and bonds T.",
        (
            equation(_H, form),
            equation(label("V_j", "V_j"), on_site),
            equation(label("T_j", "T_j"), sympy.Add(*bonds)),
        ),
    )


def _plane_waves(k: sympy.Symbol) -> sympy.Basic:
    q = sympy.latex(k)
    waves = label(
        f"sum_{k} exp(I*{k}*j) f_{k} / sqrt(N)",
        rf"\frac{{1}}{{\sqrt{{N}}}} \sum_{{{q}}} e^{{i {q} j}} f_{{{q}}}",
    )
    return equation(annihilator(_J), waves)


def _momentum_form(k: sympy.Symbol, constant: sympy.Expr) -> sympy.Expr:
    q = sympy.latex(k)
    return constant * label("N", "N") + label(
        f"sum_{k} (xi({k}) f†_{k} f_{k} + (Delta({k}) f†_{k} f†_{{-{k}}} + h.c.)/2)",
        rf"\sum_{{{q}}} \Big[\xi({q}) f^\dagger_{{{q}}} f_{{{q}}} + \tfrac12 \big(\Delta({q}) "
        rf"f^\dagger_{{{q}}} f^\dagger_{{-{q}}} + \mathrm{{h.c.}}\big)\Big]",
        commutative=False,
    )


def _spinor_form(k: sympy.Symbol, constant: sympy.Expr) -> sympy.Expr:
    q = sympy.latex(k)
    return constant * label("N", "N") + label(
        f"sum_{k} ((f†_{k}, f_{{-{k}}}) M({k}) (f_{k}, f†_{{-{k}}})^T + xi({k}))/2",
        rf"\frac12 \sum_{{{q}}} \Big[(f^\dagger_{{{q}}}, f_{{-{q}}}) \, M({q}) \, "
        rf"(f_{{{q}}}, f^\dagger_{{-{q}}})^T + \xi({q})\Big]",
        commutative=False,
    )
