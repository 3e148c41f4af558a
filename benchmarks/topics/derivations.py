"""`fgs-derive` with all its steps, and with Python's start-up.

The error is against the engine's energies on a ring.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fgs
import symbolic
from benchmarks.harness import Case, largest_difference

CELLS = 12
CLAIMS = Path(__file__).parents[2] / "examples" / "lecture_notes.toml"


def cases() -> Iterator[Case]:
    models = fgs.models
    named = {
        "ising": ({"g": 0.7}, models.ising_chain(CELLS, 0.7, 1, "periodic").sector(-1)),
        "kitaev": (
            {"t": 1, "Delta": 0.4, "mu": 0.3},
            models.kitaev_chain(CELLS, 1, 0.4, 0.3, "periodic"),
        ),
        "ssh": ({"v": 0.4, "w": 1}, models.ssh_chain(CELLS, 0.4, 1, "periodic")),
    }
    for name, (values, ring) in named.items():
        yield _case(name, [name], values, ring, max_seconds=3)

    typed = {
        "typed Ising, in LaTeX": r"H = -J\sum_j \sigma^z_j\sigma^z_{j+1} - h\sum_j \sigma^x_j",
        "typed Rice-Mele": "sum_j ((1 + J (-1)^j) (c†_j c_{j+1} + h.c.) + h (-1)^j n_j)",
        "typed long range": "sum_j (c†_j c_{j+1} + sum_{r>0} c_j c_{j+r}/r^J + h.c. + h n_j)",
    }
    for name, text in typed.items():
        model, values = symbolic.parse(text), {"J": 1.5, "h": 0.7}
        ring = models.build(model, CELLS, values)
        yield _case(name, [text], values, ring.sector(-1) if model.spins else ring, max_seconds=3)
    quench = ["ising", "--before", "g = g_0"]
    yield _case("ising, with a quench", quench, *named["ising"], max_seconds=3)

    square = (4, 4)
    lattices = {
        "haldane": (
            {"t_1": 1, "t_2": 0.2, "phi": np.pi / 2, "m": 0.3},
            models.haldane(square, 1, 0.2j, 0.3),
            square,
        ),
        "rashba": (
            {"t": 1, "alpha": 0.5, "V": 0.7, "Delta": 0.4, "mu": 0.2},
            models.rashba_wire(CELLS, 1, 0.5, 0.7, 0.4, 0.2, "periodic"),
            (CELLS,),
        ),
    }
    for name, (values, torus, shape) in lattices.items():
        yield _case(name, [name], values, torus, max_seconds=3, shape=shape)

    ranges, rng = (1, 2, 3), np.random.default_rng(0)
    values = {f"{letter}{r}": rng.normal() for letter in "abcd" for r in ranges} | {"mu": 0.3}
    hopping, pairing = np.zeros((2, CELLS, CELLS), complex)
    for r in ranges:
        shift = np.roll(np.eye(CELLS), r, axis=1)
        hopping += complex(values[f"a{r}"], values[f"b{r}"]) * shift
        pairing += complex(values[f"c{r}"], values[f"d{r}"]) * shift
    ring = fgs.Hamiltonian(hopping + hopping.conj().T - 0.3 * np.eye(CELLS), pairing - pairing.T)
    arguments = [
        "--hopping=0: -mu",
        *(f"--hopping={r}: a{r} + i*b{r}" for r in ranges),
        *(f"--pairing={r}: c{r} + i*d{r}" for r in ranges),
    ]
    yield _case("three ranges of complex couplings", arguments, values, ring, max_seconds=15)

    # Ten of the claims are misprints, and each of those is searched for its slip.
    command = [sys.executable, "-m", "crosscheck", str(CLAIMS), "--json"]
    yield Case(
        "fgs-verify on 24 claims",
        lambda: json.loads(subprocess.run(command, capture_output=True, check=False).stdout),
        error=lambda report: abs(sum(c["verdict"] == "fails" for c in report["claims"]) - 10),
        tolerance=0,
        max_seconds=30,
        in_other_processes=True,
    )


def _case(
    name: str,
    arguments: list[str],
    values: dict[str, float],
    ring: fgs.Hamiltonian,
    *,
    max_seconds: float,
    shape: tuple[int, ...] = (CELLS,),
) -> Case:
    def error(_: str) -> float:
        code: dict = {}
        exec(_command(*arguments, "--numpy"), code)
        momenta = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in shape))
        energies = np.sort(abs(code["bands"](*momenta, **values)), axis=None)
        # A Nambu matrix holds each energy twice.
        expected = np.repeat(fgs.mode_energies(ring), len(energies) // ring.n_modes)
        return largest_difference(energies, expected)

    return Case(
        name,
        lambda: _command(*arguments),
        error=error,
        max_seconds=max_seconds,
        in_other_processes=True,
    )


def _command(*arguments: str) -> str:
    # A new process each time, because SymPy remembers what it has worked out.
    command = [sys.executable, "-m", "symbolic", *arguments]
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
