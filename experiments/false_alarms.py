"""Run `verify` on seeded models, degenerate and decoupled ones among them. All must pass.

Then watch badly conditioned calculations, which a witness may not settle but must not fail.
"""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck import Report, verify, watch
from experiments.conditioning import Engine
from experiments.conditioning_cases import SUBJECTS, Draw

_BOUNDARIES = ("open", "periodic", "antiperiodic")
_SIZES = (2, 3, 4, 5, 6, 7, 8, 10, 17, 18, 20, 24, 30, 48)


def _round(rng: Generator, *shape: int) -> Any:
    """Few values and many zeros, so that levels coincide and sites come apart."""
    return rng.choice([0, 0, 1, -1, 0.5, 0.6, 2], shape)


def _round_complex(rng: Generator, *shape: int) -> Any:
    return _round(rng, *shape) + 1j * _round(rng, *shape) * rng.integers(2)


def _spinful(rng: Generator, n: int, boundary: str) -> Any:
    model = fgs.LatticeModel(["s"], spin=True).hop(_round_complex(rng, 2, 2), "s", "s", -1)
    return model.pair(_round_complex(rng) * rng.integers(2), "s", "s").hamiltonian(n // 2, boundary)


def _spins(rng: Generator, n: int, boundary: str) -> Any:
    words = ("XX", "YY", "XY", "Z") if rng.integers(3) else ("ZZ", "YY", "YZ", "X")
    return fgs.SpinChain(n, dict(zip(words, _round(rng, 4), strict=True)), boundary=boundary)


def _broken_chain(rng: Generator, n: int, boundary: str) -> Any:
    hopping, pairing = _round_complex(rng, 2, n - (boundary == "open"))
    return fgs.models.kitaev_chain(n, hopping, pairing * rng.integers(2), _round(rng, n), boundary)


def _copies(rng: Generator, n: int, boundary: str) -> Any:
    piece, order = fgs.models.random_hamiltonian(2, rng), rng.permutation(n // 2 * 2)
    parts = (scipy.linalg.block_diag(*[x] * (n // 2)) for x in (piece.hopping, piece.pairing))
    h, delta = (part[np.ix_(order, order)] for part in parts)
    return fgs.Hamiltonian(h, delta, rng.normal())


def _flat_bands(rng: Generator, n: int, boundary: str) -> Any:
    basis = np.linalg.qr(rng.normal(size=(n, n, 2)) @ [1, 1j]).Q
    return fgs.Hamiltonian((basis * _round(rng, n)) @ basis.conj().T)


def _plane(rng: Generator, n: int, boundary: str) -> Any:
    hopping, pairing = ({(1, 0): x, (0, -1): y} for x, y in _round_complex(rng, 2, 2))
    shape, words = (2 + n % 3, n // 4 + 1), (boundary, str(rng.choice(_BOUNDARIES)))
    return fgs.Hamiltonian.from_unit_cell(
        shape, hopping, pairing if rng.integers(2) else None, words
    )


def _disordered(rng: Generator, n: int, boundary: str) -> Any:
    unit = 10.0 ** rng.integers(-20, 20)
    return fgs.models.ising_chain(n, unit * rng.random(n) ** 3, unit, boundary)


_FAMILIES: tuple[Callable[[Generator, int, str], Any], ...] = (
    _spinful,
    _spins,
    _broken_chain,
    _copies,
    _flat_bands,
    _plane,
    _disordered,
)


def model(seed: int) -> Any:
    rng = np.random.default_rng(seed)
    return _FAMILIES[seed % len(_FAMILIES)](
        rng, int(rng.choice(_SIZES)), str(rng.choice(_BOUNDARIES))
    )


def hard_calculation(seed: int) -> Report:
    subject = list(SUBJECTS.values())[seed % len(SUBJECTS)]
    with warnings.catch_warnings(action="ignore", category=fgs.DegeneracyWarning):
        calculation = subject(Draw(seed, hard=True, sizes=(4, 5, 6, 8, 12)))
        with watch() as watched, suppress(ValueError):  # a refusal, or an impossible outcome
            calculation(Engine())
    return watched.report


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.false_alarms", description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=range(300))
    seeds = parser.parse_args().seeds
    verified, watched = Counter[str](), Counter[str]()
    for verdicts, run in (verified, lambda seed: verify(model(seed))), (watched, hard_calculation):
        for seed in seeds:
            report = run(seed)
            verdicts[report.verdict] += 1
            if report.failures or (verdicts is verified and not report.passed):
                print(seed, report.summary(), flush=True)
        print(dict(verdicts), flush=True)
    return int(verified["passed"] < len(seeds) or watched["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
