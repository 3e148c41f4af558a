"""The identities of Gaussian states, derived from the anticommutation relations.

In its normal modes, any Gaussian state is ρ = e^{−Ĥ}/Z with Ĥ = Σ_k ε_k (a†_k a_k − a_k a†_k), so
ε_k is half a mode energy. Traces and functions of Ĥ are taken in the algebra, with no matrices.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy

from symbolic.operators.algebra import majorana_terms, normal_order, normal_terms
from symbolic.operators.elements import annihilator, creator
from symbolic.operators.ordering import Word
from symbolic.steps import Step, as_markdown, equation

_PAIRINGS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))


class GaussianIdentities(NamedTuple):
    """What `gaussian_identities` derives. The tuples over modes have one entry for each."""

    epsilon: tuple[sympy.Symbol, ...]
    nu: tuple[sympy.Symbol, ...]
    t: sympy.Symbol
    occupations: tuple[sympy.Expr, ...]
    """ν_k = ⟨a†_k a_k⟩, in `epsilon`."""
    partition_function: sympy.Expr
    """Z = Tr e^{−Ĥ}, in `epsilon`."""
    purity: sympy.Expr
    """Tr ρ², in `epsilon`."""
    entropy: sympy.Expr
    """−Tr ρ ln ρ, in `nu`."""
    evolved: tuple[sympy.Expr, ...]
    """The operators e^{iĤt} a_k e^{−iĤt}."""
    wick_signs: tuple[sympy.Expr, ...]
    """The coefficients of ⟨AB⟩⟨CD⟩, ⟨AC⟩⟨BD⟩ and ⟨AD⟩⟨BC⟩ in ⟨ABCD⟩."""
    majorana_wick: sympy.Expr
    """⟨r_0 r_1 r_2 r_3⟩ of four distinct Majoranas, in the symbols gamma_ij = i⟨[r_i, r_j]⟩."""
    steps: tuple[Step, ...]

    def _repr_markdown_(self) -> str:
        return as_markdown(self.steps)


def gaussian_identities(n_modes: int = 1) -> GaussianIdentities:
    """Derive ν(ε), Z, purity, entropy, a(t) and four-point Wick for one or two modes.

    The state is ρ = e^{−Ĥ}/Z with Ĥ = Σ_k ε_k (a†_k a_k − a_k a†_k).

    Args:
        n_modes: The number of modes, 1 or 2.

    Returns:
        `occupations`, `partition_function`, `purity` and the rest, as formulas in the ε_k.

    >>> one = gaussian_identities(1)
    >>> one.occupations, one.partition_function
    ((1/(exp(2*epsilon_0) + 1),), 2*cosh(epsilon_0))
    >>> one.purity, one.evolved
    (1/(sech(2*epsilon_0) + 1), (exp(-2*I*epsilon_0*t)*a_0,))
    """
    if not isinstance(n_modes, int) or n_modes not in (1, 2):
        raise ValueError(f"the identities are derived for 1 or 2 modes, not {n_modes!r}")
    modes = range(n_modes)
    epsilon = sympy.symbols(f"epsilon_:{n_modes}", real=True)
    nu = sympy.symbols(f"nu_:{n_modes}", positive=True)
    t = sympy.Symbol("t", real=True)
    numbers = [creator(k) * annihilator(k) for k in modes]
    hamiltonian = sympy.Add(
        *(epsilon[k] * (numbers[k] - annihilator(k) * creator(k)) for k in modes)
    )
    levels = _levels(hamiltonian, numbers)

    def function_of_energy(f: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        return normal_order(sympy.Add(*(f(energy) * projector for projector, energy in levels)))

    def trace(operator: sympy.Expr) -> sympy.Expr:
        # Every Majorana word but the empty one is traceless.
        return sympy.factor(2**n_modes * majorana_terms(operator).get((), sympy.S.Zero))

    # With w = e^ε every trace is a rational function, which factors exactly.
    w = [sympy.Dummy(positive=True) for _ in modes]
    to_w = {epsilon[k]: sympy.log(w[k]) for k in modes}
    to_epsilon = {w[k]: sympy.exp(epsilon[k]) for k in modes}
    weight = function_of_energy(lambda energy: sympy.exp(-energy).subs(to_w))
    partition = trace(weight)
    occupations = [sympy.factor(trace(weight * number) / partition) for number in numbers]
    purity = sympy.factor(trace(weight * weight) / partition**2)

    to_nu = {w[k]: sympy.sqrt(sympy.solve(occupations[k] - nu[k], w[k] ** 2)[0]) for k in modes}
    probabilities = [
        sympy.factor((trace(weight * projector) / partition).subs(to_nu)) for projector, _ in levels
    ]
    rho = sympy.Add(*(p * level[0] for p, level in zip(probabilities, levels, strict=True)))
    entropy = _shannon_entropy(probabilities, nu)

    for k in modes:
        partition = _in_cosh(partition, w[k], sympy.cosh(epsilon[k]))
        square = sympy.Dummy(positive=True)
        purity = purity.subs(w[k], sympy.sqrt(square))
        purity = _in_cosh(purity, square, 1 / sympy.sech(2 * epsilon[k]))

    forward = function_of_energy(lambda energy: sympy.exp(-sympy.I * t * energy))
    backward = function_of_energy(lambda energy: sympy.exp(sympy.I * t * energy))
    signs = _wick_signs(lambda operator: trace(rho * operator), n_modes)
    # Distinct Majoranas anticommute, so that γ_ij = 2i⟨r_i r_j⟩.
    majorana_wick = _paired(signs, lambda i, j: sympy.Symbol(f"gamma_{i}{j}") / (2 * sympy.I))

    result = GaussianIdentities(
        epsilon=epsilon,
        nu=nu,
        t=t,
        occupations=tuple(occupation.subs(to_epsilon) for occupation in occupations),
        partition_function=partition,
        purity=purity,
        entropy=entropy,
        evolved=tuple(normal_order(backward * annihilator(k) * forward) for k in modes),
        wick_signs=signs,
        majorana_wick=sympy.factor(majorana_wick),
        steps=(),
    )
    return result._replace(steps=_steps(result, hamiltonian))


def _levels(
    hamiltonian: sympy.Expr, numbers: list[sympy.Expr]
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """The projector Π on each pattern of occupations, with the E of ĤΠ = EΠ."""
    levels = []
    for factors in product(*((1 - number, number) for number in numbers)):
        projector = sympy.Mul(*factors)
        word, coefficient = next(iter(normal_terms(projector).items()))
        levels.append((projector, normal_terms(hamiltonian * projector)[word] / coefficient))
    return levels


def _in_cosh(expr: sympy.Expr, w: sympy.Symbol, cosh: sympy.Expr) -> sympy.Expr:
    """Eliminate w from a rational function that is even under w → 1/w, by w + 1/w = 2 cosh."""
    c = sympy.Dummy()
    relation = w**2 - 2 * c * w + 1
    others, function = sympy.factor(expr).as_independent(w, as_Add=False)
    numerator, denominator = sympy.fraction(function)
    reduced = sympy.rem(numerator * sympy.invert(denominator, relation, w), relation, w)
    return others * sympy.factor(reduced.subs(c, cosh))


def _shannon_entropy(probabilities: list[sympy.Expr], nu: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    """−Σ p ln p for products of ν and 1 − ν, collected by logarithm."""
    # SymPy splits a logarithm only over factors known to be positive.
    holes = {symbol: sympy.Dummy(positive=True) for symbol in nu}
    as_holes = {symbol - 1: -hole for symbol, hole in holes.items()}
    total = sympy.expand(sum(-p * sympy.log(p.xreplace(as_holes)) for p in probabilities))
    entropy = sympy.Add(*(sympy.factor(total.coeff(log)) * log for log in total.atoms(sympy.log)))
    return entropy.xreplace({hole: 1 - symbol for symbol, hole in holes.items()})


def _paired(signs: tuple[sympy.Expr, ...], pair: Callable[[int, int], sympy.Expr]) -> sympy.Expr:
    terms = zip(signs, _PAIRINGS, strict=True)
    return sympy.Add(*(sign * pair(*first) * pair(*second) for sign, (first, second) in terms))


def _wick_signs(mean: Callable[[sympy.Expr], sympy.Expr], n_modes: int) -> tuple[sympy.Expr, ...]:
    """Solve for the weight of each pairing, over every product of four ladder operators.

    Both sides are linear in each operator, so the result holds for any linear combinations.
    """
    ordered_mean = cache(lambda word: mean(sympy.Mul(*word)))

    @cache
    def moment(*word: sympy.Expr) -> sympy.Expr:
        terms = normal_terms(sympy.Mul(*word))
        return sympy.Add(*(weight * ordered_mean(ordered) for ordered, weight in terms.items()))

    def residual(word: Word) -> sympy.Expr:
        return moment(*word) - _paired(unknowns, lambda i, j: moment(word[i], word[j]))

    unknowns = sympy.symbols("c:3", cls=sympy.Dummy)
    ladders = [ladder(k) for k in range(n_modes) for ladder in (annihilator, creator)]
    (signs,) = sympy.linsolve(list(set(map(residual, product(ladders, repeat=4)))), unknowns)
    return tuple(signs)


def _steps(result: GaussianIdentities, hamiltonian: sympy.Expr) -> tuple[Step, ...]:
    def step(text: str, *sides: tuple[sympy.Expr, sympy.Expr]) -> Step:
        return Step(text, tuple(equation(left, right) for left, right in sides))

    name, moment = sympy.Symbol, sympy.Function("W")
    four = sympy.symbols("A B C D")
    return (
        step(
            "In its normal modes a Gaussian state is exp(-H)/Z. A function of H is a sum over the "
            "projectors on the patterns of occupations.",
            (name("H"), hamiltonian),
        ),
        step("The trace of exp(-H) is:", (name("Z"), result.partition_function)),
        step("The modes' occupations are:", *zip(result.nu, result.occupations, strict=True)),
        step("The trace of the squared state is:", (name("purity"), result.purity)),
        step("The eigenvalues of the state give its entropy:", (name("S"), result.entropy)),
        step(
            "In the Heisenberg picture, b(t) = exp(iHt) a exp(-iHt) is:",
            *((sympy.Function(f"b_{k}")(result.t), b) for k, b in enumerate(result.evolved)),
        ),
        step(
            "Let W be the expectation of a product of linear operators. Exactly one combination "
            "of pairings fits every product of four ladder operators:",
            (moment(*four), _paired(result.wick_signs, lambda i, j: moment(four[i], four[j]))),
        ),
        step(
            "For four distinct Majoranas this is a multiple of the covariance matrix's Pfaffian:",
            (moment(*sympy.symbols("r_:4")), result.majorana_wick),
        ),
    )
