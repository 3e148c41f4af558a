"""Refusing work that cannot fit, before anything is allocated."""

import os


class TooLargeError(ValueError):
    """The work cannot fit in this machine's memory, and was refused before it began."""


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows has no sysconf
        return 2**36


_MEMORY = _physical_memory()


def require_memory(size: float, what: str, alternative: str) -> None:
    """Refuse, before anything is allocated, work whose `size` in bytes cannot fit."""
    if size > _MEMORY:
        raise TooLargeError(
            f"{what} is too large: it needs about {size / 1e9:.3g} GB of memory, and the limit on "
            f"this machine is {_MEMORY / 1e9:.3g} GB. {alternative}"
        )


def require_sites(n_sites: int) -> None:
    """Refuse a system for which not even a few numbers a site fit."""
    require_memory(100 * min(n_sites, 2**200), f"a system of {n_sites} sites", "Check its size.")


def require_dense(n_modes: int, what: str = "a dense matrix") -> None:
    """Refuse dense work on more modes than fit, with the workspace of a factorisation."""
    require_memory(
        100.0 * n_modes * n_modes,
        f"{what} for {n_modes} modes",
        "Of a state, take reduced_state(state, sites). A Hamiltonian of this size has states only "
        "if it is translation-invariant (Hamiltonian.from_unit_cell).",
    )
