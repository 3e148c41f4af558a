"""The steps from the couplings to the Bloch matrix and its bands."""

from typing import Any

import sympy

from symbolic.bloch.couplings import origin
from symbolic.bloch.fourier import by_coupling
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.notation import Notation
from symbolic.bloch.two_level import TwoLevel, argument, rotation, rotation_residual
from symbolic.operators.elements import annihilator, creator
from symbolic.steps import Step, equation

# A formula with more characters than this is wider than a page, so it is shown by its parts.
_FITS_A_LINE = 90
_FITS_A_PARAGRAPH = 1000


def bloch_steps(d: BlochHamiltonian) -> tuple[Step, ...]:
    """From the real-space Hamiltonian to its quasiparticles or bands."""
    n, level = d._notation, d._level
    if level and d._is_chain:
        return (*_chain_steps(d), *_quasiparticle_steps(n, level), _unpaired_step(n, level))
    found = [_cell_step(d), _bloch_step(d)]
    if d.bloch_matrix.rows == 1:
        return (*found, Step("Its one entry is the band.", (equation(n.of("E"), d.bands[0]),)))
    if level is None:
        return (*found, *_polynomial_steps(d))
    if d.has_pairing:
        found += [_pair_step(d, level), *_quasiparticle_steps(n, level)]
    else:
        found += [bands_step(n, level), _eigenvector_step(n, level)]
    if d.dimensions == 2 and d.bloch_matrix.rows == 2:
        found.append(_curvature_step(d, level))
    return tuple(found)


def bands_step(n: Notation, level: TwoLevel) -> Step:
    """The eigenvalues of a 2×2 Bloch matrix."""
    radius = _short(level.radius, sympy.sqrt(sum(n.of("d", axis) ** 2 for axis in "xyz")))
    mean = by_coupling(level.shift, n.k)
    shift = _short(mean, n.of("s"))
    return Step(
        n.prose(
            "In Pauli matrices $M = $s + $d·σ, which is checked by adding up the parts. "
            "The bands are $s ± |$d|."
        ),
        (
            equation(n.of("s"), mean),
            *_d_vector(n, level),
            equation(n.of("E", "-"), shift - radius),
            equation(n.of("E", "+"), shift + radius),
        ),
    )


def _chain_steps(d: BlochHamiltonian) -> tuple[Step, ...]:
    n, matrix = d._notation, d.bloch_matrix
    j = sympy.Symbol(n.name("j"), integer=True)
    on_site = d.hopping.get(0, 0) * creator(j) * annihilator(j) + d.constant
    bonds = [h * creator(j) * annihilator(j + r) for r, h in d.hopping.items() if r]
    bonds += [delta * creator(j) * creator(j + r) for r, delta in d.pairing.items()]
    form = n.formula(
        "sum_$j (${V}_$j + ${T}_$j + ${T}†_$j)",
        r"\sum_{$j} (${V}_{$j} + ${T}_{$j} + $T^\dagger_{$j})",
    )
    constant = d.constant * n.symbol("N")
    in_momenta = n.formula(
        "sum_$k ($xi($k) ${f}†_$k ${f}_$k + ($Delta($k) ${f}†_$k ${f}†_{-$k} + h.c.)/2)",
        r"\sum_{$k} \Big[$xi($k) $f^\dagger_{$k} ${f}_{$k} + \tfrac12 \big($Delta($k) "
        r"$f^\dagger_{$k} $f^\dagger_{-$k} + \mathrm{h.c.}\big)\Big]",
        commutative=False,
    )
    xi, gap = n.of("xi"), n.of("Delta")
    by_name = sympy.Matrix([[xi, gap], [sympy.conjugate(gap), -n.of("xi", at=-n.k)]])
    return (
        Step(
            n.prose("The Hamiltonian of a ring of $N sites, with on-site terms $V and bonds $T."),
            (
                equation(n.hamiltonian, form),
                equation(n.symbol("V", n.name("j")), on_site),
                equation(n.symbol("T", n.name("j")), sympy.Add(*bonds)),
            ),
        ),
        Step(
            "Fourier transform. The sum over sites matches the momenta, and the operators "
            "anticommute, so only the odd part of the pairing survives.",
            (
                _plane_waves(n),
                equation(n.hamiltonian, constant + in_momenta),
                equation(xi, matrix[0, 0]),
                equation(gap, matrix[0, 1]),
            ),
        ),
        Step(
            n.prose(
                "Collect the modes $k and −$k in a spinor. Reordering half of the number "
                "operators gives the lower corner of the Bloch matrix, and a constant."
            ),
            (
                equation(n.hamiltonian, constant + _spinor_form(n, "")),
                equation(n.of("M"), _short(matrix, by_name)),
            ),
        ),
    )


def _quasiparticle_steps(n: Notation, level: TwoLevel) -> tuple[Step, ...]:
    gap, theta, phi, even, shift, radius = map(n.of, ("Delta", "theta", "phi", "epsilon", "s", "R"))
    size = n.formula("|$Delta($k)|", "|$Delta($k)|")
    turn = sympy.exp(sympy.I * phi)
    ratio = even / radius if level.radius != 0 else 1
    remainder = n.formula(
        "$U† $M $U - diag($s + $R, $s - $R)",
        r"$U^\dagger $M $U - \operatorname{diag}($s + $R, $s - $R)",
    )
    return (
        Step(
            n.prose(
                "Split $xi into its even part $epsilon and its odd part $s. The eigenvalues of $M "
                "are $s ± $R, and the upper one is the energy of a quasiparticle."
            ),
            (
                equation(even, level.z),
                equation(shift, level.shift),
                equation(size, _short(level.coupling, sympy.Abs(gap))),
                equation(radius, _short(level.radius, sympy.sqrt(even**2 + size**2))),
                equation(n.of("E"), _short(level.eigenvalues[1], shift + radius)),
            ),
        ),
        Step(
            n.prose(
                "The Bogoliubov angle has cos 2$theta = $epsilon/$R and sin 2$theta = |$Delta|/$R, "
                "which fixes its branch in [0, π/2]; $phi is the phase of $Delta. Either is 0 "
                "where both its arguments vanish. The quasiparticles are the components of $U† "
                "times the spinor, with the weights $u² = cos²$theta and $v² = sin²$theta."
            ),
            (
                equation(theta, _polar_angle(level, _atan2(size, even)) / 2),
                equation(phi, _azimuth(level.x, level.y, sympy.arg(gap))),
                equation(n.of("U"), rotation(theta, turn, 1 / turn)),
                equation(n.of("u") ** 2, sympy.S.Half + ratio * sympy.S.Half),
                equation(n.of("v") ** 2, sympy.S.Half - ratio * sympy.S.Half),
            ),
        ),
        Step(
            n.prose(
                "Check: $M is rebuilt from $s, $epsilon and $Delta, and multiplying out leaves "
                "no remainder."
            ),
            (equation(remainder, rotation_residual()),),
        ),
    )


def _unpaired_step(n: Notation, level: TwoLevel) -> Step:
    return Step(
        n.prose(
            "The momenta 0 and π are their own partners, and $Delta vanishes there. Such a mode "
            "has the signed energy $xi: it is filled ($theta = π/2) if $xi < 0, and empty "
            "($theta = 0) otherwise."
        ),
        tuple(
            equation(n.of("xi", at=point), level.z.xreplace({n.k: point}))
            for point in (sympy.S.Zero, sympy.pi)
        ),
    )


def _cell_step(d: BlochHamiltonian) -> Step:
    n, size = d._notation, d.sites_per_cell
    text = "a†_$j ${h}_0 a_$j + sum_$r (a†_$j ${h}_$r a_{$j + $r}"
    tex = r"a^\dagger_{$j} ${h}_0 a_{$j} + \sum_{$r} (a^\dagger_{$j} ${h}_{$r} a_{$j+$r}"
    if d.pairing:
        text += " + a†_$j ${Delta}_$r a†_{$j + $r}"
        tex += r" + a^\dagger_{$j} ${Delta}_{$r} a^\dagger_{$j+$r}"
    text, tex = text + " + h.c.)", tex + r" + \mathrm{h.c.})"
    home = origin(d.dimensions)
    if home in d.pairing:
        text += " + (a†_$j ${Delta}_0 a†_$j + h.c.)/2"
        tex += r" + \tfrac12 (a^\dagger_{$j} ${Delta}_0 a^\dagger_{$j} + \mathrm{h.c.})"
    nothing = sympy.ImmutableMatrix.zeros(size) if size > 1 else 0
    couplings = [
        equation(n.symbol(name, "0" if r == home else str(r).replace(" ", "")), value)
        for name, values in (("h", {home: nothing} | d.hopping), ("Delta", d.pairing))
        for r, value in values.items()
    ]
    column = f", a is the column of the {size} operators of a cell," if size > 1 else ""
    return Step(
        n.prose(f"The Hamiltonian, in which $j counts the $N cells{column} and $r the bonds."),
        (
            equation(
                n.hamiltonian, n.formula(f"sum_$j [{text} + $c]", rf"\sum_{{$j}} [{tex} + $c]")
            ),
            *couplings,
            equation(n.symbol("c"), d.constant),
        ),
    )


def _bloch_step(d: BlochHamiltonian) -> Step:
    n, matrix = d._notation, d.bloch_matrix
    text = "Fourier transform over the cells. "
    if d.dimensions > 1:
        names = ", ".join(map(str, d.momenta))
        text += f"$k = ({names}) holds the phases gained along the lattice vectors. "
    text += f"Each momentum keeps a {matrix.rows}×{matrix.rows} Bloch matrix"
    bands = n.formula(
        "${h}_0 + sum_$r (${h}_$r exp(I*$k*$r) + h.c.)",
        r"${h}_0 + \sum_{$r} (${h}_{$r} e^{i $k $r} + \mathrm{h.c.})",
    )
    if not d.has_pairing:
        forms = [equation(n.of("M"), _short(matrix, bands, _FITS_A_LINE * max(1, matrix.rows - 1)))]
        return Step(n.prose(text + "."), (_plane_waves(n), *forms))
    size = d.sites_per_cell
    blocks = (matrix[:size, :size], matrix[:size, size:]) if size > 1 else matrix[0, :]
    nambu = n.formula(
        "[[$xi($k), $Delta($k)], [$Delta($k)†, -$xi(-$k)^T]]",
        r"\begin{bmatrix} $xi($k) & $Delta($k) \\ $Delta($k)^\dagger & -$xi(-$k)^T \end{bmatrix}",
    )
    return Step(
        n.prose(text + ", for the particles at $k and the holes at −$k."),
        (
            _plane_waves(n),
            equation(
                n.hamiltonian,
                d.constant * n.symbol("N") + _spinor_form(n, "tr" if size > 1 else ""),
            ),
            equation(n.of("M"), nambu),
            equation(n.of("xi"), _short(blocks[0], bands, _FITS_A_PARAGRAPH)),
            equation(n.of("Delta"), blocks[1]),
        ),
    )


def _pair_step(d: BlochHamiltonian, level: TwoLevel) -> Step:
    n = d._notation
    if d.sites_per_cell == 1:
        return Step(n.prose("In Pauli matrices $M = $s + $d·σ."), _d_vector(n, level))
    return Step(
        n.prose(
            "Each particle is paired with the hole of the other mode, so $M splits into two 2×2 "
            "blocks with the same energies. From here on, $M is the block of the first particle."
        ),
        (equation(n.of("xi"), level.matrix[0, 0]), equation(n.of("Delta"), level.matrix[0, 1])),
    )


def _eigenvector_step(n: Notation, level: TwoLevel) -> Step:
    theta, phi, (x, y, z) = n.of("theta"), n.of("phi"), (n.of("d", axis) for axis in "xyz")
    turn = sympy.exp(sympy.I * phi)
    lower = sympy.ImmutableMatrix([-sympy.sin(theta / 2) / turn, sympy.cos(theta / 2)])
    return Step(
        n.prose(
            "The vector $d has the polar angle $theta and the azimuth $phi. They give the "
            "eigenvector $u of the lower band, and $P projects on it."
        ),
        (
            equation(theta, _polar_angle(level, _atan2(sympy.sqrt(x**2 + y**2), z))),
            equation(phi, _azimuth(level.x, -level.y, _atan2(y, x))),
            equation(n.of("u"), lower),
            equation(
                n.of("P"), n.formula("(1 - $d·σ/|$d|)/2", r"\tfrac12 (1 - $d \cdot \sigma / |$d|)")
            ),
        ),
    )


def _curvature_step(d: BlochHamiltonian, level: TwoLevel) -> Step:
    n = d._notation
    cube = n.formula("|$d|", "|$d|") ** 3
    triple = n.formula("$d·(∂_1 $d × ∂_2 $d)", r"$d \cdot (\partial_1 $d \times \partial_2 $d)")
    written = level.triple_product(*d.momenta)
    fits = _short(written, triple, _FITS_A_PARAGRAPH) is written
    return Step(
        n.prose(
            "The Berry curvature of the lower band is the curl of i⟨$u|∂$u⟩. While the bands do "
            "not touch, its integral over the zone is 2π times the Chern number."
        ),
        (equation(n.of("Omega"), triple / (2 * cube)), *[equation(triple, written)] * fits),
    )


def _polynomial_steps(d: BlochHamiltonian) -> tuple[Step, ...]:
    n, spectrum = d._notation, d._spectrum
    determinant = n.formula("det($E - $M($k))", r"\det($E - $M($k))")
    names, polynomial, bands = spectrum.abbreviated()
    definitions = tuple(equation(name, value) for name, value in names.items())
    if polynomial.has(sympy.Determinant) or sympy.count_ops(polynomial) > _FITS_A_PARAGRAPH:
        text = "The bands are the roots of det($E − $M), which is too long to print."
        factored = Step(n.prose(text))
    else:
        text = "The bands are the roots of the characteristic polynomial."
        factored = Step(text, (*definitions, equation(determinant, polynomial)))
    if bands is None:
        text = " No factors were found that give them all in closed form."
        return (Step(factored.text + text, factored.equations),)
    text = "Each factor is at most quadratic in $E or in $E², which gives the bands."
    if any(not band.has(*d.momenta) for band in d.bands):
        text += " A band that does not depend on $k is flat."
    roots = [equation(n.of("E", str(number)), band) for number, band in enumerate(bands, start=1)]
    return factored, Step(n.prose(text), (*(() if factored.equations else definitions), *roots))


def _d_vector(n: Notation, level: TwoLevel) -> tuple[sympy.Basic, ...]:
    parts = zip("xyz", level.d_vector, strict=True)
    return tuple(equation(n.of("d", axis), by_coupling(part, n.k)) for axis, part in parts)


def _polar_angle(level: TwoLevel, by_name: sympy.Expr) -> sympy.Expr:
    if level.coupling == 0:
        return _azimuth(level.z, sympy.S.Zero, by_name)
    return sympy.pi / 2 if level.z == 0 else _short(_atan2(level.coupling, level.z), by_name)


def _azimuth(x: sympy.Expr, y: sympy.Expr, by_name: sympy.Expr) -> sympy.Expr:
    return _short(argument(x, y, x + y) if 0 in (x, y) else _atan2(y, x), by_name)


def _atan2(y: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    return sympy.atan2(y, x, evaluate=False)


def _short(value: sympy.Basic, otherwise: sympy.Basic, room: int = _FITS_A_LINE) -> Any:
    if len(sympy.sstr(value, full_prec=False).replace(" ", "")) <= room:
        return value
    return sympy.sympify(otherwise, strict=True)


def _plane_waves(n: Notation) -> sympy.Basic:
    waves = n.formula(
        "sum_$k exp(I*$k*$j) ${f}_$k / sqrt($N)",
        r"\frac{1}{\sqrt{$N}} \sum_{$k} e^{i $k $j} ${f}_{$k}",
    )
    return equation(annihilator(sympy.Symbol(n.name("j"), integer=True)), waves)


def _spinor_form(n: Notation, trace: str) -> sympy.Expr:
    text, tex = (f"{trace} ", rf"\operatorname{{{trace}}}") if trace else ("", "")
    return n.formula(
        "sum_$k ((${f}†_$k, ${f}_{-$k}) $M($k) (${f}_$k, ${f}†_{-$k})^T + " + text + "$xi($k))/2",
        r"\frac12 \sum_{$k} \Big[($f^\dagger_{$k}, ${f}_{-$k}) \, $M($k) \, "
        r"(${f}_{$k}, $f^\dagger_{-$k})^T + " + tex + r"$xi($k)\Big]",
        commutative=False,
    )
