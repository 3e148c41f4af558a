"""The named models of `fgs-derive`, as anybody could type them."""

from typing import NamedTuple


class Named(NamedTuple):
    title: str
    hamiltonian: str


MODELS = {
    "ising": Named("The transverse-field Ising chain", "-sum_j (X_j X_{j+1} + g Z_j)"),
    "xy": Named(
        "The XY chain",
        "-sum_j ((1 + gamma)/2 X_j X_{j+1} + (1 - gamma)/2 Y_j Y_{j+1} + g Z_j)",
    ),
    "kitaev": Named(
        "The Kitaev chain",
        "sum_j (-t a+_j a_{j+1} + Delta a_j a_{j+1} + h.c.) - mu sum_j (n_j - 1/2)",
    ),
    "hopping": Named("The hopping chain", "-sum_j (t a+_j a_{j+1} + h.c.) - mu sum_j n_j"),
    "ssh": Named("The Su-Schrieffer-Heeger chain", "-sum_j (v a+_j b_j + w b+_j a_{j+1} + h.c.)"),
    "bcs": Named(
        "The s-wave BCS chain",
        "-t sum_{j,s} (a+_{j,s} a_{j+1,s} + h.c.) - mu sum_j n_j"
        " + Delta sum_j (a+_{j,up} a+_{j,down} + h.c.)",
    ),
    "rashba": Named(
        "The Rashba wire",
        "sum_{j,s} ((2 t - mu + s V) n_{j,s}"
        " - (t a+_{j,s} a_{j+1,s} + s alpha/2 a+_{j,s} a_{j+1,-s} + h.c.))"
        " + Delta sum_j (a+_{j,up} a+_{j,down} + h.c.)",
    ),
    "haldane": Named(
        "Haldane's honeycomb lattice",
        "m sum_{x,y} (a+_{x,y} a_{x,y} - b+_{x,y} b_{x,y})"
        " + sum_{x,y} (t_1 a+_{x,y} (b_{x,y} + b_{x-1,y} + b_{x,y-1})"
        " + t_2 e^(i phi) a+_{x,y} (a_{x+1,y} + a_{x-1,y+1} + a_{x,y-1})"
        " + t_2 e^(-i phi) b+_{x,y} (b_{x+1,y} + b_{x-1,y+1} + b_{x,y-1}) + h.c.)",
    ),
    "honeycomb": Named(
        "Kitaev's honeycomb model without fluxes",
        "i sum_{x,y} (J_z a_{x,y} b_{x,y} - J_x b_{x,y} a_{x+1,y} - J_y b_{x,y} a_{x,y+1})",
    ),
    "p-ip": Named(
        "The p + ip superconductor",
        "sum_{x,y} (-t a+_{x,y} (a_{x+1,y} + a_{x,y+1})"
        " + Delta a+_{x,y} (a+_{x+1,y} + i a+_{x,y+1}) + h.c.) - mu sum_{x,y} n_{x,y}",
    ),
    "lieb": Named(
        "The Lieb lattice",
        "-t sum_{x,y} (a+_{x,y} (b_{x,y} + b_{x-1,y} + c_{x,y} + c_{x,y-1}) + h.c.)",
    ),
}
