"""A Hamiltonian of any size from a model with parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array
from fgs._batch import of_mapping
from fgs._operation import batching, operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.inputs.unit_cell import as_tuple, cell_counts
from fgs.core.lattice_model import LatticeModel
from fgs.core.spin_chain import SpinChain


@operation
@batching(values=of_mapping)
def build(
    model: Any,
    size: int | Sequence[int],
    values: Mapping[Any, Any] | None = None,
    boundary: str | Sequence[str] | None = None,
) -> Hamiltonian | SpinChain:
    """The model on a finite lattice: a `SpinChain` for spins, and a `Hamiltonian` for fermions.

    A ring is solved in momentum space. Modes are numbered cell by cell, then by site, orbital
    and spin.

    Args:
        model: The result of `symbolic.parse`, or a `LatticeModel`.
        size: The number of cells, or one for each axis. With (−1)^j a cell has two sites.
        values: A real number for each parameter, by its name or its symbol.
        boundary: "open", "periodic" or "antiperiodic": one word, or one for each axis. For spins
            it is that of the spins. By default periodic, unless the limits of the model's sums
            leave out the closing bond.

    Returns:
        A `SpinChain` or a `Hamiltonian`.

    >>> import symbolic
    >>> ising = symbolic.parse("-J sum_j X_j X_{j+1} - h sum_j Z_j")
    >>> build(ising, 100, {"J": 1, "h": 0.5})
    <SpinChain on a ring of 100 sites: XX, Z>
    """
    values = {} if values is None else values
    if isinstance(model, LatticeModel):
        return _with_values(model, values).hamiltonian(size, boundary or "periodic")
    if not hasattr(model, "spins"):
        raise TypeError(
            f"model must be a LatticeModel or the result of symbolic.parse(text), not {model!r}"
        )
    cells, boundary = cell_counts(size), model.boundary if boundary is None else boundary
    if len(cells) != model.dimensions:
        raise ValueError(
            f"the model is {model.dimensions}-dimensional, so size must give the cells along each "
            f"axis, such as {(10,) * model.dimensions}, not {size!r}"
        )
    model = model.subs(values)
    if model.parameters:
        names = ", ".join(map(str, model.parameters))
        raise ValueError(f"give values for {names}, as in {{'{model.parameters[0]}': 1.0}}")
    if model.spins is not None:
        return _spin_chain(model, cells[0], *as_tuple(boundary)[:1])
    model = model.finite(cells, boundary)
    hopping, pairing = (
        {offset: _numbers(matrix.tolist()) for offset, matrix in couplings.items()}
        for couplings in (model.hopping, model.pairing)
    )
    constant = _real([model.constant])[0] * math.prod(cells)
    return Hamiltonian.from_unit_cell(cells, hopping, pairing, boundary, constant=constant)


def _spin_chain(model: Any, cells: int, boundary: str) -> SpinChain:
    n = cells * model.sites_per_cell
    couplings = {}
    for letters, values in model.spins.items():
        starts = n if check.boundary_sign(boundary) else max(n - len(letters) + 1, 0)
        couplings[letters] = (
            np.tile(_real(values), cells)[:starts] if values[1:] else _real(values)[0]
        )
    constant = _real([model.spin_constant])[0] * cells
    return SpinChain(n, couplings, boundary=boundary, constant=constant)


def _numbers(values: Any) -> Array:
    numbers = np.array(values, dtype=complex)
    if not np.isfinite(numbers).all():
        raise ValueError(f"these values make a coupling infinite or undefined: {values}")
    return numbers if numbers.imag.any() else numbers.real


def _real(values: Any) -> Array:
    return check.real_part(_numbers(values), "a coupling that these values give")


def _with_values(model: LatticeModel, values: Mapping[Any, Any]) -> LatticeModel:
    blocks = (*model.hopping.values(), *model.pairing.values())
    entries = [model.constant, *(entry for block in blocks for entry in block.ravel())]
    symbols = {str(x): x for entry in entries for x in getattr(entry, "free_symbols", ())}
    if unknown := [str(name) for name in values if str(name) not in symbols]:
        raise ValueError(f"{unknown[0]} is no parameter of this model; it has {sorted(symbols)}")
    return model.subs({symbols[str(name)]: value for name, value in values.items()})
