"""Feed the grammar damaged and random text. It must read it, or raise `ParseError`, and quickly.

python -m experiments.fuzz_grammar [TEXTS [SEED]]
"""

import random
import sys
import time
from collections.abc import Callable
from typing import Any

import symbolic
from symbolic.cli.models import MODELS

SLOW = 2.0

HAMILTONIANS = [
    *(model.hamiltonian for model in MODELS.values()),
    r"H = -J\sum_{j=1}^{N-1} \sigma^x_j \sigma_{j+1}^x - \frac{h}{2} \sum_{j=1}^N (-1)^j S^z_j",
    r"\sum_{i<j} \frac{t}{|i-j|^\alpha} (c^\dagger_i c_j + h.c.)",
    r"{J \over 2} \sum_{j\ \mathrm{even}} \sigma^x(j) \sigma_x^{j+1} e^{i\pi Z_j^{\phantom z}} % a",
    r"i\sum_j \gamma_{2j} \gamma_{2j+1}",
    r"\sum_j \sum_{r=1}^2 J_r X_j \prod_{l=j+1}^{j+r-1} Z_l X_{j+r}",
]
FORMULAS = [
    r"2\sqrt{J^2 + h^2 - 2Jh\cos k}",
    r"\int_0^\pi \frac{dk}{2\pi} \ln(2\cosh\beta x), where x = h^2",
    r"\begin{cases} h & |h| < J \\ 0 & \text{else} \end{cases}",
    "Piecewise((1, Eq(r, 0)), (Sum(m!, (m, 0, 9)), True))",
]
STARTS: dict[Callable[[str], Any], list[str]] = {
    symbolic.parse: HAMILTONIANS,
    symbolic.parse_formula: FORMULAS,
    symbolic.parse_condition: ["J > 0, 0 < h < J or N even", r"\sum_{m=1}^\infty 1/m^2 > h"],
    symbolic.parse_operator: ["<X_j X_{j+r}> - [c†_i, c_j]", r"(-1)^{\sum_{l<j} n_l} c_j"],
    symbolic.parse_couplings: ["0: [[a, b], [b, 1e-3]], (1): t*exp(i*phi)"],
}
_PIECES = r"""
    ( ) [ ] { } | _ ^ + - * / ** , : = < > ! ' † ² ⟨ ⟩ \sum \prod \int \frac \sqrt \cos exp log
    Min h.c. i j r N 0 1 2 99 1e9 0.5 oo X_j c_j n_j \sigma \uparrow \pm \bar & \\ where even
    True dk e Eq gamma( zeta( _{j+1} ^{-1} atan2 J_0(
"""
PIECES = _PIECES.split()


def damaged(text: str, rng: random.Random) -> str:
    if rng.random() < 0.3:
        return rng.choice(["", "sum_j "]) + " ".join(rng.choices(PIECES, k=rng.randint(1, 7)))
    for _ in range(rng.randint(1, 2)):
        place = rng.randrange(len(text) + 1)
        piece = rng.choice(PIECES) if rng.random() < 0.8 else rng.choice(["", " "])
        text = text[:place] + piece + text[place + rng.choice([0, 0, 1, 1, 2, 4]) :]
    return text


def main(count: int = 20_000, seed: int = 0) -> int:
    rng, read, faults = random.Random(seed), 0, 0
    symbolic.parse(HAMILTONIANS[0])  # loads SymPy
    for _ in range(count):
        parse = rng.choice([*STARTS, symbolic.parse, symbolic.parse])
        text, start, fault = damaged(rng.choice(STARTS[parse]), rng), time.process_time(), ""
        try:
            parse(text)
            read += 1
        except symbolic.ParseError:
            pass
        except Exception as error:
            fault = repr(error)
        if fault or time.process_time() - start > SLOW:
            faults += 1
            print(f"{parse.__name__}({text!r}): {fault or 'slow'}", flush=True)
    print(f"{count} texts: {read} read, {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
