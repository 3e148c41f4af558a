"""A typed Hamiltonian is the operator that was meant, written out here with OpenFermion."""

import numpy as np
import openfermion as of
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import fgs
import symbolic
from fgs.core.state import form_of
from symbolic import ParseError, parse

VALUES = {"J": 0.9, "h": 0.4, "t": 1.1, "Delta": 0.7, "mu": 0.3, "phi": 0.8, "alpha": 1.5}
J, h, t, delta, mu, phi, alpha = VALUES.values()
N = 6


def spin(letter, j):
    return of.QubitOperator(f"{letter}{j % N}")


def c(j):
    return of.FermionOperator(f"{j % N}")


def dag(op):
    return of.hermitian_conjugated(op)


def n(j):
    return dag(c(j)) * c(j)


def plus_hc(op):
    return op + dag(op)


def gamma(m):
    return 1j * (dag(c(m // 2)) - c(m // 2)) if m % 2 else c(m // 2) + dag(c(m // 2))


def total(term, sites=range(N)):
    return sum(map(term, sites[1:]), term(sites[0]))


def assert_is(text, expected, size=N, boundary=None):
    model = parse(text)
    values = {x: VALUES[x.name] for x in model.parameters}
    built = fgs.models.build(model, size, values, boundary)
    assert built.n_modes == N
    found, meant = (of.get_sparse_operator(x, N) for x in (built.to_openfermion(), expected))
    assert abs(found - meant).max() < 1e-12


ISING = total(lambda j: -J * spin("X", j) * spin("X", j + 1) - h * spin("Z", j))
KITAEV = total(
    lambda j: (
        plus_hc(-t * dag(c(j)) * c(j + 1) + delta * np.exp(1j * phi) * c(j) * c(j + 1)) - mu * n(j)
    )
)


@pytest.mark.parametrize(
    "text",
    [
        "-J sum_j X_j X_{j+1} - h sum_j Z_j",
        "H_0(h) = -sum_i (J*X_i*X_(i+1) + h*Z_i)",
        "-sum_j (JX_{j-1}X_j + hZ_j)",
        r"-\sum_{j \in \mathbb{Z}} (J X[j] X[j+1] + h Z(j))",
        "Ĥ = −J Σⱼ σˣⱼ σˣⱼ₊₁ − h ∑_j σ^z_j",
        r"\hat{H} = -J\sum_{j=1}^{N}\sigma_j^x\sigma_{j+1}^x-h\sum_{j=1}^{N}\hat\sigma^{z}_{j}\,.",
        r"\begin{equation} \mathcal{H} &= -4J \sum_l S^x_l S^x_{l+1} \nonumber \\"
        "\n"
        r"&- 2h \sum_l S_l^z, \label{eq:ising} \end{equation}",
        r"$-\sum_j \left\{ J (\sigma^+_j + \sigma^-_j)(\sigma_{j+1}^+ + \sigma_{j+1}^{-}) "
        r"+ \frac{\sqrt{4}h}{2} Z_j \right\}$",
        "sum_j -4 J Sx_j Sx_{j+1} - h Z_j",
        r"-J \sum_n \sigma^x(n) \sigma^x(n+1) - h \sum_n \sigma_z(n) \; ; % the Ising chain",
        r"-J \sum_j \sigma_x^{(j)} \sigma_x^{(j+1)} - {2h \over 2} \sum_j \sigma_z^j",
        "-J sum_j (S+_j S+_{j+1} + S+_j S-_{j+1} + h.c.) - h sum_j [S+_j, S-_j]",
    ],
)
def test_the_ising_chain_in_every_spelling(text):
    assert_is(text, ISING)


@pytest.mark.parametrize(
    "text",
    [
        r"\sum_j (-t c^\dagger_j c_{j+1} + \Delta e^{i\phi} c_j c_{j+1} + h.c.) - \mu \sum_j n_j",
        r"\sum_i \big[-t c_i^{\dagger}c_{i+1} + \Delta e^{i\varphi}c_ic_{i+1} + \text{H.c.}\big]"
        r" - \mu\sum_i c_i^\dag c_i",
        "Σ_j (−t c†_j c_{j+1} + Δ exp(iφ) c_j c_{j+1} + h.c.) − μ Σ_j n_j",
        "sum_j (-t a_j^+ a_{j+1} + Delta (cos(phi) + 1j sin(phi)) a_j a_{j+1} + hc - mu n_j)",
        "-t sum_j f+_j f_{j+1} + Delta e^(i phi) sum_j f_j f_{j+1} + h.c. - mu sum_j n_j",
        r"\sum_j (-t \hat c^\dagger_j \hat c_{j+1} + \Delta e^{i\phi} c_j c_{j+1} + {\rm h.c.})"
        r" - \mu \sum_j (n_j - \tfrac12) - \mu N/2",
        r"\sum_j (-t c^\dagger_j c_{j+1} + \Delta e^{i\phi} c_j c_{j+1} + h.c.)"
        r" + \mu \sum_j c_j c^\dagger_j - \sum_j \mu",
        r"\sum_j (-t c^\dagger_j c^{\phantom\dagger}_{j+1} + \Delta e^{\imath\phi} c^{}_j c_{j+1} "
        r"+ \hc) + \mu \sum_j (c_j c^\dagger_j - \mathbb{1})",
    ],
)
def test_the_kitaev_chain_in_every_spelling(text):
    assert_is(text, KITAEV)


def hop(value, i, j):
    return plus_hc(value * dag(c(i)) * c(j))


CELLS, BONDS = range(3), range(N - 1)
PAIRS = [(i, j) for j in range(N) for i in range(j)]


@pytest.mark.parametrize(
    ("text", "size", "boundary", "expected"),
    [
        (
            r"t \sum_{j\ \mathrm{even}} (c†_j c_{j+1} + h.c.) + h \sum_{j \in \text{odd}} n_j",
            3,
            None,
            total(lambda j: hop(t, 2 * j, 2 * j + 1) + h * n(2 * j + 1), CELLS),
        ),
        (
            r"\sum_{j=1}^L \sum_{\ell=1}^{L-1} d_\ell^{-\alpha} a^\dagger_j a_{j+\ell} + h.c., "
            r"\text{ where } d_\ell = \min(\ell, L - \ell)",
            6,
            None,
            total(lambda p: hop(2 / min(p[1] - p[0], N + p[0] - p[1]) ** alpha, *p), PAIRS),
        ),
        (
            r"\sum_j (t + (-1)^j h)(c^\dagger_j c_{j+1} + h.c.)",
            3,
            "open",
            total(lambda j: hop(t + (-1) ** j * h, j, j + 1), BONDS),
        ),
        (
            r"\sum_{j=1}^{N-1} (t + (-1)^j h)(c^\dagger_j c_{j+1} + h.c.)",
            3,
            None,
            total(lambda j: hop(t - (-1) ** j * h, j, j + 1), BONDS),
        ),
        (
            r"\sum_j (t b^\dagger_j a_{j+1} + h a^\dagger_j b_j + h.c.) + \mu \sum_j n^b_j",
            3,
            None,
            total(
                lambda j: (
                    hop(h, 2 * j, 2 * j + 1) + hop(t, 2 * j + 1, 2 * j + 2) + mu * n(2 * j + 1)
                ),
                CELLS,
            ),
        ),
        (
            r"\sum_j (t c^\dagger_{j,B} c_{A j+1} + h c^\dagger_{A,j} c_{jB} + h.c.)",
            3,
            None,
            total(lambda j: hop(h, 2 * j, 2 * j + 1) + hop(t, 2 * j + 1, 2 * j + 2), CELLS),
        ),
        (
            r"\sum_j \sum_{l=1}^2 (t c^\dagger_{j,l} c_{j+1,l} + h.c.) + h \sum_j n_{j,2}",
            3,
            None,
            total(lambda j: hop(t, j, j + 2) + h * (j % 2) * n(j)),
        ),
        (
            r"\sum_{j,\sigma} (t c^\dagger_{j\sigma} c_{j+1\sigma} + h.c. + h \sigma n_{j\sigma})"
            r" + \Delta \sum_j (c†_j↑ c†_{j,\downarrow} + h.c.) - \mu \sum_j n_j",
            3,
            None,
            total(lambda j: hop(t, j, j + 2) + (h * (-1) ** j - mu) * n(j))
            + total(lambda j: plus_hc(delta * dag(c(2 * j)) * dag(c(2 * j + 1))), CELLS),
        ),
        (
            r"\sum_{j,s,s'} (i t c^\dagger_{js} \sigma^y_{ss'} c_{j+1,s'} + h.c.)",
            3,
            None,
            total(lambda j: hop(t, 2 * j, 2 * j + 3) + hop(-t, 2 * j + 1, 2 * j + 2), CELLS),
        ),
        (
            r"\sum_{x,y} (t c†_{x,y} c_{x+1,y} + h e^{i2\pi x/3} c†_{xy} c_{x,y+1} + h.c.)",
            (1, 2),
            "open",
            total(lambda j: hop(t, j, j + 1), [0, 1, 3, 4])
            + total(lambda x: hop(h * np.exp(2j * np.pi * x / 3), x, x + 3), CELLS),
        ),
        (
            r"\sum_{x,y,z} (t c†_{x,y,z} c_{x+1,y,z} + h c†_{x,y,z} c_{x,y,z+1} + h.c.)",
            (2, 1, 3),
            "open",
            total(lambda z: hop(t, z, z + 3), CELLS)
            + total(lambda j: hop(h, j, j + 1), [0, 1, 3, 4]),
        ),
        (
            r"i \sum_j (h \gamma_{2j-1} \gamma_{2j} + t \gamma_{2j} \gamma_{2j+1})",
            N,
            "open",
            total(lambda j: 1j * h * gamma(2 * j) * gamma(2 * j + 1))
            + total(lambda j: 1j * t * gamma(2 * j + 1) * gamma(2 * j + 2), BONDS),
        ),
        (
            r"i \sum_j (h \gamma^A_j \gamma^B_j + t \gamma_{j,B} \gamma_{j+1,A})",
            N,
            None,
            total(lambda m: 1j * (t if m % 2 else h) * gamma(m) * gamma(m + 1), range(2 * N)),
        ),
        (
            "i t sum_j γ_j γ_{j+1}",
            N,
            None,
            total(lambda m: 1j * t * gamma(m) * gamma(m + 1), range(2 * N)),
        ),
        ("2 i t sum_j x_j p_j", N, None, total(lambda j: 1j * t * gamma(2 * j) * gamma(2 * j + 1))),
        (
            r"\sum_j \sum_{r=1}^{2} \frac{\Delta}{r^\alpha} (c_j c_{j+r} + h.c.)",
            N,
            None,
            total(lambda j: plus_hc(delta * c(j) * c(j + 1) + delta / 2**alpha * c(j) * c(j + 2))),
        ),
        (
            r"\sum_j \sum_{r=1}^\infty \Delta/r^\alpha (c_j c_{j+r} + h.c.)",
            N,
            "open",
            total(lambda p: plus_hc(delta / (p[1] - p[0]) ** alpha * c(p[0]) * c(p[1])), PAIRS),
        ),
        (
            r"\sum_{i \neq j} \frac{t}{|i-j|^\alpha} c^\dagger_i c_j",
            N,
            "open",
            total(lambda p: hop(t / (p[1] - p[0]) ** alpha, *p), PAIRS),
        ),
        (
            r"\sum_j (J X_{2j} X_{2j+1} + t Y_{2j+1} Y_{2j+2}) + h \sum_j (-1)^j Z_j",
            3,
            None,
            total(
                lambda j: (
                    J * spin("X", 2 * j) * spin("X", 2 * j + 1)
                    + t * spin("Y", 2 * j + 1) * spin("Y", 2 * j + 2)
                ),
                CELLS,
            )
            + total(lambda j: h * (-1) ** j * spin("Z", j)),
        ),
        (
            r"\sum_j (\sum_{r=1}^2 \frac{J}{r} Z_j \prod_{l=j+1}^{j+r-1} X_l Z_{j+r} + h)",
            N,
            None,
            total(
                lambda j: (
                    J * spin("Z", j) * (spin("Z", j + 1) + spin("X", j + 1) * spin("Z", j + 2) / 2)
                    + h
                )
            ),
        ),
        (
            r"J \sum_j (e^{i\phi} \sigma^+_j \sigma^-_{j+1} + h.c.)",
            N,
            None,
            total(
                lambda j: plus_hc(
                    J
                    * np.exp(1j * phi)
                    / 4
                    * (spin("X", j) + 1j * spin("Y", j))
                    * (spin("X", j + 1) - 1j * spin("Y", j + 1))
                )
            ),
        ),
    ],
)
def test_cells_lattices_majoranas_and_ranges(text, size, boundary, expected):
    assert_is(text, expected, size, boundary)


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_a_sum_to_infinity_goes_round_the_ring(boundary):
    model = parse(
        r"\sum_j \sum_{r \geq 1} (t h^r c†_j c_{j+r} + \Delta r^{-6} c†_j c†_{j+r} + h.c.)"
    )
    values = {"t": t, "h": h, "Delta": delta}
    long = fgs.Hamiltonian.from_unit_cell(
        5, {r: t * h**r for r in range(1, 600)}, {r: delta / r**6 for r in range(1, 600)}, boundary
    )
    ring = fgs.models.build(model, 5, values, boundary)
    assert np.allclose(ring.dirac_matrix(), long.dirac_matrix(), atol=1e-12)
    energy = symbolic.ground_energy(symbolic.derive(model.subs(values)), 5, boundary)
    assert float(energy) == pytest.approx(fgs.ground_energy(long), abs=1e-12)


def test_a_ring_takes_the_momentum_route():
    for text in "sum_j (c†_j c_{j+1} + h.c. + n_j)", "-sum_j (Z_j Z_{j+1} + 2 X_j)":
        state = fgs.ground_state(fgs.models.build(parse(text), 10**4 + 1))
        assert type(form_of(state)).__name__ == "BlochForm"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sum_j X_j X_j+1", r"column 11.*X_\{j\+1\}, or X_j \+ 1"),
        ("-J sum_j X_j X_{j+1} + g Z_j", r"ambiguous: write -J sum_j \(… \+ g Z_j\), or"),
        ("sum_j (t c†_j c_{j+1} - mu n_j + h.c.)", "mu n_j counts once.*twice"),
        ("sum_j (c†_j c_{j+1} + c†_{j+1} c_j + c_j c_{j+1} + h.c.)", "counts once.*twice"),
        ("sum_j J/2h Z_j", r"J/\(2 h\), or \(J/2\) h"),
        ("sum_j (J X_j X_{j+1} + h Z_j + Jh Y_j Y_{j+1})", "J h, or J_h"),
        ("sum_j (n_j + a†_j b_j + b†_j a_j)", r"n\^\{a\} for one orbital, or"),
        (r"\sum_{\langle ij \rangle} X_i X_j", "for a chain, or.*for a lattice"),
        (r"\sum_j \sigma^\pm_j \sigma^\mp_{j+1}", r"σ\^\+, or σ\^-"),
        (r"\sum_j \sum_r c†_j c_{j+r}", "r > 0, or r ≠ 0"),
        (r"\sum_i e^{i \pi i} n_i", "imaginary unit, or"),
        ("sum_j U n_j n_{j+1}", r"c†_j c†_\{j \+ 1\} c_j c_\{j \+ 1\} is not free"),
        ("sum_j (X_j X_{j+1} + Y_j Y_{j+1} + Z_j Z_{j+1})", r"Z_j Z_\{j \+ 1\} is not free"),
        ("sum_j X_j X_{j+2}", r"X_j X_\{j \+ 2\} is not free"),
        ("sum_j (c_j + c†_j)", "c†?_j is not free: it has 1 fermion operator,"),
        ("sum_j t c†_j c_{j+1}", r"c†_j c_\{j \+ 1\}.*conjugate is missing"),
        ("sum_j i X_j Y_{j+1}", "not Hermitian"),
        ("sum_j (tau^x_j + sigma^x_j)", "one kind of spin"),
        ("sum_j (Z_j + n_j)", "spins or in fermions"),
        ("sum_j h_j Z_j", "depends on the site"),
        ("sum_j j n_j", "depends on the site"),
        ("sum_j Z_j + Z_0", "column 13: Z_0 is outside any sum"),
        ("sum_j Z_j + h", "constant h must be under the sum"),
        ("sum_j (c†_j c_{j+R} + h.c.)", "not a whole number"),
        ("sum_j (c†_j c_{2j} + h.c.)", "not translation invariant"),
        (r"\sum_{j=1}^{N-1} X_j X_{j+1} + \sum_{j=2}^{N-1} Z_j", "different numbers of sites"),
        ("sum_j (c†_{j,up} c_j + h.c.)", "give every fermion a spin"),
        ("sum_j (Z_j\n + X_j X_{j+1}", "line 1, column 7: this bracket is never closed"),
        ("sum_j \\foo Z_j", r"column 7: '\\foo' is a command that is not known"),
        ("sum_j __import__('os') Z_j", "column"),
        ("sum_j (c†_j c_{j+1} + h.c.) - mu N", "sum_j n_j for the particles"),
        (r"\sum_j (c†_j c_{j+1} + h.c.) - \mu \hat N", "number of particles"),
        (r"\sum_j \psi^\dagger_j \sigma_z \psi_j", "needs a site"),
        (r"\sum_j \vec S_j \cdot \vec S_{j+1}", "components"),
        (r"-\beta H = \sum_j Z_j", "move it to the right"),
        (r"\frac{H_0}{2} = \sum_j Z_j", "move it to the right"),
        (r"\sum_k \cos k \, c†_k c_k", "if k is a momentum"),
        ("J h", "no operator"),
        ("", "text ends"),
        ("sum_j 9^9^9 Z_j", "too large"),
        ("sum_j (X_j + Y_j + Z_j)^40", "multiplied out"),
        ("sum_j (c†_j c_{j+1000000} + h.c.)", "too long"),
        pytest.param("sum_j " + "(" * 500, "nested", id="deep"),
        pytest.param("sum_j " + "h**" * 1200 + "h Z_j", "nested", id="tower"),
        pytest.param("sum_j Z_j + " * 500, "characters", id="long"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(ParseError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"J": 1}, "give values for Delta"),
        ({"J": 1, "Delta": 1, "g": 2}, "g is no parameter"),
        ({"J": 1, "Delta": 1, "Δ": 2}, "twice"),
        ({"J": 1j, "Delta": 1}, "must be real"),
        ({"J": 1, "Delta": 0}, "infinite or undefined"),
    ],
)
def test_build_names_a_bad_value(values, cause):
    with pytest.raises(ValueError, match=cause):
        fgs.models.build(parse(r"\sum_j (J X_j X_{j+1} + Z_j/\Delta)"), 4, values)


def test_build_takes_a_lattice_model_with_symbols():
    model = fgs.LatticeModel(["s"]).hop(-sympy.Symbol("t"), "s", "s", 1)
    assert np.array_equal(fgs.models.build(model, 5, {"t": 2}).hopping[0], [0, -2, 0, 0, -2])


STYLES = [
    ("sum_j", "{0}+_{{{1}}}", "{}/{}", "({})", "h.c.", "Delta", " * "),
    ("Σ_j", "{0}†_{{{1}}}", "({}/{})", "[{}]", "H.c.", "Δ", " "),
    (r"\sum_{j}", r"{0}_{{{1}}}^\dagger", r"\frac{{{}}}{{{}}}", r"\left({}\right)",
     r"\mathrm{h.c.}", r"\Delta", r"\,"),
]  # fmt: skip
bonds = st.tuples(
    st.sampled_from("ab"),
    st.sampled_from("ab"),
    st.integers(1, 2),
    st.booleans(),
    st.integers(1, 9),
    st.booleans(),
)


@given(st.lists(bonds, min_size=1, max_size=4), st.sampled_from(STYLES))
def test_a_printed_model_is_read_again(terms, style):
    total_sign, creator, fraction, brackets, conjugate, name, times = style
    symbol, printed = sympy.Symbol("Delta", real=True), []
    letters = sorted({letter for term in terms for letter in term[:2]})
    expected = {(kind, r): sympy.zeros(len(letters)) for kind in (False, True) for r in (1, 2)}
    for a, b, r, is_pair, divisor, is_imaginary in terms:
        second = creator.format(b, f"j+{r}") if is_pair else f"{b}_{{j+{r}}}"
        factors = [
            fraction.format(name, divisor),
            *"i" * is_imaginary,
            creator.format(a, "j"),
            second,
        ]
        printed.append(times.join(factors))
        expected[is_pair, r][letters.index(a), letters.index(b)] += (
            symbol / divisor * sympy.I ** int(is_imaginary)
        )
    model = parse(f"{total_sign} {brackets.format(' + '.join([*printed, conjugate]))}")
    for (is_pair, r), matrix in expected.items():
        assert (model.pairing if is_pair else model.hopping).get(r, 0 * matrix) == matrix
