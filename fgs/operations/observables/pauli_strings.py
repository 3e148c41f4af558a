"""Products of Pauli matrices as products of the Majoranas c = √2 x and d = √2 p."""

import numpy as np

from fgs._arrays import IndexArray
from fgs.core.axes import Axis, pauli_product, standard_letters
from fgs.core.operators.terms import Term

# A Pauli matrix on a site as (phase, has c, has d): first with an even number of Majoranas on
# later sites, and then with an odd number, whose Jordan-Wigner strings leave a Z here.
_SITE_MAJORANAS: tuple[dict[str, tuple[complex, bool, bool]], ...] = (
    {"I": (1, False, False), "X": (1, True, False), "Y": (1, False, True), "Z": (-1j, True, True)},
    {
        "Z": (1, False, False),
        "Y": (1j, True, False),
        "X": (-1j, False, True),
        "I": (-1j, True, True),
    },
)
POWERS_OF_MINUS_I = (1, -1j, -1, 1j)


def as_majoranas(term: Term, axis: Axis) -> tuple[complex, IndexArray]:
    """A product of Pauli matrices as a phase times ascending Majoranas c_0, d_0, c_1, d_1, …"""
    phase, letters = pauli_product((site, standard_letters(letter, axis)) for site, letter in term)
    # They are collected from the last site down.
    runs, odd = [np.empty(0, np.intp)], False
    ordered = sorted(letters, reverse=True)
    for site, below in zip(ordered, [*ordered[1:], -1], strict=False):
        factor, has_c, has_d = _SITE_MAJORANAS[odd][letters[site]]
        phase, odd = phase * factor, odd ^ has_c ^ has_d
        runs.append(np.arange(2 * site + (not has_c), 2 * site + 1 + has_d))
        if odd:  # the string runs through the untouched sites below
            phase *= POWERS_OF_MINUS_I[(site - below - 1) % 4]
            runs.append(np.arange(2 * below + 2, 2 * site))
    return phase, np.concatenate(runs[::-1])
