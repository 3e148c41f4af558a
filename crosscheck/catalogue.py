"""The built-in models by name, as the command line and the suite select them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

Value = int | float | complex | str

SITES = 8

# On a command line the only kind of generator is a seed.
_KEYWORDS = {"seed": "rng"}


@dataclass(frozen=True)
class Model:
    """A function of `fgs.models`, with a default for each parameter but the size."""

    function: str
    defaults: Mapping[str, Value]
    sizes: tuple[str, ...] = ("sites",)
    has_witness: bool = True
    cells: tuple[int, ...] = ()
    """For a `LatticeModel`, the default number of cells along each axis."""

    modes_a_cell: int = 2


class Choice(NamedTuple):
    """The model that a command line asks for, with its size known before it is built."""

    title: str
    n_modes: int
    build: Callable[[], Any]
    has_witness: bool = True


def _lattice(function: str, cells: tuple[int, ...], modes_a_cell: int, **defaults: Value) -> Model:
    return Model(function, defaults, ("cells",), cells=cells, modes_a_cell=modes_a_cell)


MODELS = {
    "hopping": Model("hopping_chain", {"hopping": 1.0, "mu": 0.0, "boundary": "open"}),
    "kitaev": Model(
        "kitaev_chain", {"hopping": 1.0, "pairing": 1.0, "mu": 0.0, "boundary": "open"}
    ),
    "ssh": Model("ssh_chain", {"intra": 0.5, "inter": 1.0, "boundary": "open"}, ("cells",)),
    "ising": Model("ising_chain", {"field": 1.0, "coupling": 1.0, "boundary": "open"}),
    "xy": Model("xy_chain", {"field": 0.5, "anisotropy": 0.5, "boundary": "open"}),
    "cylinder": Model("staggered_cylinder", {}, ("lx", "ly")),
    "haldane": _lattice("haldane", (2, 2), 2, t1=1.0, t2=0.2j, mass=0.0, boundary="periodic"),
    "honeycomb": _lattice(
        "kitaev_honeycomb", (2, 3), 1, jx=1.0, jy=1.0, jz=1.0, boundary="periodic"
    ),
    "rashba": _lattice(
        "rashba_wire",
        (4,),
        2,
        hopping=1.0,
        alpha=0.5,
        zeeman=0.0,
        pairing=0.5,
        mu=0.0,
        boundary="open",
    ),
    "p-ip": _lattice("p_ip", (2, 3), 1, hopping=1.0, pairing=0.5, mu=-2.0, boundary="periodic"),
    "random-chain": Model("random_chain", {"seed": 0}),
    "random": Model("random_hamiltonian", {"seed": 0}, has_witness=False),
}


def named_model(name: str, given: Mapping[str, Any]) -> Choice:
    values = complete(name, given)
    title, n_modes = describe(name, values), count_modes(values, name)
    return Choice(title, n_modes, partial(build, name, values), MODELS[name].has_witness)


def complete(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the parameters of a model, sizes first.

    >>> complete("ssh", {"sites": 6, "intra": 2})
    {'cells': 3, 'intra': 2, 'inter': 1.0, 'boundary': 'open'}
    """
    model = MODELS[name]
    known = dict.fromkeys([*([] if model.cells else ["sites"]), *model.sizes, *model.defaults])
    for key in given:
        if key not in known:
            options = ", ".join(f"--{option}" for option in known)
            raise ValueError(f"the model {name} has no --{key}; it takes {options}")

    couplings = {key: given.get(key, value) for key, value in model.defaults.items()}
    if model.cells:
        return {"cells": _shape(name, given.get("cells", model.cells))} | couplings

    sites = given.get("sites", SITES)
    sizes = {"sites": sites, "cells": sites // 2}
    sizes["lx"] = given.get("lx", sites // given["ly"] if "ly" in given and "sites" in given else 2)
    sizes["ly"] = sites // max(sizes["lx"], 1) if "sites" in given else 4
    parameters = {key: given.get(key, sizes[key]) for key in model.sizes}
    if "sites" in given and count_modes(parameters, name) != sites:
        shape = "2 * cells" if "cells" in parameters else "lx * ly"
        raise ValueError(f"the model {name} has {shape} sites, which does not fit --sites {sites}")
    return parameters | couplings


def _shape(name: str, cells: int | tuple[int, ...]) -> tuple[int, ...]:
    """One number stands for every axis."""
    default = MODELS[name].cells
    shape = cells if isinstance(cells, tuple) else (cells,) * len(default)
    if len(shape) != len(default):
        raise ValueError(
            f"the model {name} has {len(default)} axes, not {len(shape)}: give one number for "
            f"each, such as --cells {_format(default)}"
        )
    return shape


def count_modes(parameters: Mapping[str, Any], name: str) -> int:
    if "lx" in parameters:
        return int(parameters["lx"] * parameters["ly"])
    if "cells" not in parameters:
        return int(parameters["sites"])
    cells = parameters["cells"]
    return int(
        MODELS[name].modes_a_cell * (math.prod(cells) if isinstance(cells, tuple) else cells)
    )


def build(name: str, parameters: Mapping[str, Any]) -> Any:
    """The `Hamiltonian` or `SpinChain` for a complete set of parameters."""
    import fgs

    model = MODELS[name]
    couplings = {_KEYWORDS.get(key, key): parameters[key] for key in model.defaults}
    return getattr(fgs.models, model.function)(*(parameters[s] for s in model.sizes), **couplings)


def describe(name: str, parameters: Mapping[str, Any]) -> str:
    """The options that select this model."""
    options = (f"--{key} {_format(value)}" for key, value in parameters.items())
    return " ".join([name, *options])


def _format(value: Value | list[Value] | tuple[Value, ...]) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_format, value))
    return f"{value:.12g}" if isinstance(value, float | complex) else str(value)
