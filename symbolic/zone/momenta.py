"""The sizes, boundaries and momenta of a finite lattice."""

from typing import Any

import sympy

from symbolic._inputs import as_size
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian

_TWIST = {"periodic": sympy.S.Zero, "antiperiodic": sympy.S.Half}


@operation
def momenta(n: Any, boundary: str = "periodic") -> Any:
    """The n momenta with e^{ikn} = 1 (periodic) or −1 (antiperiodic), ascending in (−π, π].

    A symbolic n gives a set, with the momenta in [0, 2π). Cost O(n).

    Args:
        n: The number of sites of the ring: a positive integer or a symbol.
        boundary: "periodic" or "antiperiodic".

    Returns:
        A tuple of n exact numbers, or a SymPy set.

    >>> momenta(4), momenta(3, "antiperiodic")
    ((-pi/2, 0, pi/2, pi), (-pi/3, pi/3, pi))
    """
    size, twist = as_size(n), twist_of(boundary)
    if not size.is_Integer:
        m = _summation_index(size)
        labels = sympy.Intersection(sympy.Integers, sympy.Interval(0, size - 1), evaluate=False)
        return sympy.ImageSet(sympy.Lambda(m, 2 * sympy.pi * (m + twist) / size), labels)
    last = int(sympy.floor(size / 2 - twist))
    return tuple(2 * (m + twist) / size * sympy.pi for m in range(last - int(size) + 1, last + 1))


def twist_of(boundary: str) -> sympy.Expr:
    """The shift of the momenta, in units of their spacing."""
    if boundary not in _TWIST:
        raise ValueError(
            f"momentum is conserved only with boundary 'periodic' or 'antiperiodic', "
            f"not {boundary!r}"
        )
    return _TWIST[boundary]


def labelled(
    value: sympy.Expr, d: BlochHamiltonian, n: Any, boundary: Any
) -> tuple[sympy.Expr, list[tuple[sympy.Symbol, sympy.Expr]]]:
    """The value at k = 2π(m + twist)/size, and the label m and the size of each axis."""
    lengths, axes = sizes(n, d), list[Any]()
    for k, size, side in zip(d.momenta, lengths, boundaries(boundary, d), strict=True):
        m = _summation_index(value, *lengths, *(index for index, _ in axes))
        value = value.xreplace({k: 2 * sympy.pi * (m + twist_of(side)) / size})
        axes.append((m, size))
    return value, axes


def per_axis(value: Any, d: BlochHamiltonian, name: str) -> tuple[Any, ...]:
    """An argument with one entry for each dimension."""
    values = value.tolist() if getattr(value, "ndim", 0) else value
    values = tuple(values) if isinstance(values, tuple | list | sympy.Tuple) else (values,)
    if len(values) != d.dimensions:
        raise ValueError(
            f"{name} needs one entry for each of the lattice's {d.dimensions} dimensions, "
            f"not {value!r}"
        )
    return values


def boundaries(boundary: Any, d: BlochHamiltonian) -> tuple[str, ...]:
    """The boundary of each axis."""
    names = (boundary,) * d.dimensions if isinstance(boundary, str) else boundary
    for name in per_axis(names, d, "the boundary"):
        twist_of(name)
    return tuple(names)


def sizes(n: Any, d: BlochHamiltonian) -> list[sympy.Expr]:
    """The number of cells along each axis."""
    return [as_size(size) for size in per_axis(n, d, "the size n")]


def cell_count(n: Any, d: BlochHamiltonian) -> sympy.Expr:
    return sympy.Mul(*sizes(n, d))


def on_ring(d: BlochHamiltonian, n: Any, boundary: Any) -> BlochHamiltonian:
    """The same Hamiltonian, or that of n cells if a sum over the range ends with the ring."""
    if n is None or d.model is None or all(x.last.is_infinite for x in d.model._tails):
        return d
    model = d.model.finite(n, boundary)
    return d._of(model.hopping, model.pairing, model.constant, model)


def fermions_on_ring(d: BlochHamiltonian, n: Any, boundary: Any, name: str) -> BlochHamiltonian:
    """`on_ring`, for a result that holds in one set of momenta."""
    if n is not None and d.model is not None and d.model.spins is not None:
        raise ValueError(
            f"a ring of spins has other momenta in each parity sector, so `{name}` takes no size "
            "for it. Use fgs.models.build, or derive(model.hopping, model.pairing) for the "
            "fermions of one sector"
        )
    return on_ring(d, n, boundary)


def _summation_index(*context: sympy.Expr) -> sympy.Symbol:
    """A summation index that no parameter is named after."""
    taken = {symbol.name for expr in context for symbol in expr.free_symbols}
    name = "m"
    while name in taken:
        name += "m"
    return sympy.Symbol(name, integer=True)
