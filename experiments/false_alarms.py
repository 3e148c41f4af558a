"""Run `verify` on seeded models, degenerate and decoupled ones among them. All must pass."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck import verify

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


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.false_alarms", description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=range(300))
    verdicts: Counter[str] = Counter()
    for seed in parser.parse_args().seeds:
        report = verify(model(seed))
        verdicts[report.verdict] += 1
        for row in (row for row in report.checks if not row.passed):
            print(seed, row.status, row.name, row.witness, row.error, row.note, flush=True)
    print(dict(verdicts))
    return int(verdicts["passed"] < verdicts.total())


if __name__ == "__main__":
    sys.exit(main())
