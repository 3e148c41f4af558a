"""The one registry: each public operation, with its sample calls and its witnesses."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from crosscheck.comparison import Findings, Inapplicable, run_check, severity
from crosscheck.limits import DIRAC_MODES, MAX_MODES, SPARSE_MODES
from crosscheck.reports.check import Check


class Method(NamedTuple):
    """Where a witness gets its reference values."""

    name: str
    most: int = MAX_MODES
    """The most modes in a call."""
    is_fallback: bool = False
    """Whether it is asked only if no earlier one has judged the call."""


FOCK = Method("Fock space", SPARSE_MODES)
CONE = Method("the state vector of a light cone")
TEXTBOOK = Method("textbook formulas")
EXACT = Method("an exact rational determinant", 500)
FORMULAS = Method("the Bloch matrix that SymPy derives")
MOMENTUM = Method("sums over momenta", is_fallback=True)
SPARSE = Method("the sparse 2N x 2N matrix", is_fallback=True)
DIGITS = Method("textbook formulas in many digits", is_fallback=True)
INVARIANTS = Method("what a wrong result would break", is_fallback=True)
CHAIN = Method("a replay from the chain's start", DIRAC_MODES)
ENGINE = Method("the engine")
METHODS = (
    FOCK,
    CONE,
    ENGINE,
    TEXTBOOK,
    EXACT,
    FORMULAS,
    MOMENTUM,
    SPARSE,
    DIGITS,
    INVARIANTS,
    CHAIN,
)

Witness = Callable[..., Findings]
"""Takes the result, and then the operation's own arguments by name."""

_Witness = TypeVar("_Witness", bound=Witness)


class Call(NamedTuple):
    """The arguments of a sample. One with a title has a row of its own in a report."""

    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    title: str = ""

    def titled(self, title: str) -> "Call":
        return self._replace(title=title)


def call(*args: Any, **kwargs: Any) -> Call:
    return Call(args, kwargs)


@dataclass
class Operation:
    samples: Callable[[Any], Iterable[Call]] | None = None
    """From `Samples` to calls."""
    reach: int = 0
    """The most modes at which `verify` makes those calls. With 0, only the suite does."""
    is_costly: bool = False
    """Whether a large system lends only its first sites to the samples."""
    witnesses: dict[Method, Witness] = field(default_factory=dict)


REGISTRY: defaultdict[str, Operation] = defaultdict(Operation)
"""By the name that `@operation` gives, such as "entropy", "mps.dmrg" or "symbolic.derive"."""


def enter(
    name: str, samples: Callable[[Any], Iterable[Call]], reach: int = 0, *, costly: bool = False
) -> None:
    """Give an operation its sample calls."""
    entry = REGISTRY[name]
    entry.samples, entry.reach, entry.is_costly = samples, reach, costly


def witness(name: str, method: Method = TEXTBOOK) -> Callable[[_Witness], _Witness]:
    """Register a function as a witness of the operation `name`."""

    def register(compare: _Witness) -> _Witness:
        REGISTRY[name].witnesses[method] = compare
        return compare

    return register


@cache
def signature_of(name: str) -> inspect.Signature:
    if name.startswith("symbolic."):
        from symbolic._operation import OPERATIONS
    else:
        from fgs._operation import OPERATIONS
    return inspect.signature(OPERATIONS[name])


def bound(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a call by name, defaults included."""
    given = signature_of(name).bind(*args, **kwargs)
    given.apply_defaults()
    given.arguments.pop("self" if name.endswith(".__init__") else "cls", None)
    return dict(given.arguments)


def modes_in(values: Iterable[Any]) -> int:
    sizes = (getattr(value, "n_modes", 0) for value in values if _is_ours(value))
    return max(sizes, default=0)


def opinions(name: str, arguments: Mapping[str, Any], result: Any) -> list[Check]:
    """A row from each witness that has something to say, or one that says why none has."""
    arguments = {key: _flat_sites(key, value) for key, value in arguments.items()}
    size, witnesses = modes_in([result, *arguments.values()]), REGISTRY[name].witnesses
    rows: list[Check] = []
    excuse = "it is too large" if witnesses else "it has no witness"
    for method in METHODS:
        is_settled = method.is_fallback and any(not row.skipped for row in rows)
        if method in witnesses and size <= method.most and not is_settled:
            ask = partial(_ask, name, witnesses[method], result, arguments)
            try:
                rows.append(run_check(name, method.name, ask, may_not_fit=True))
            except Inapplicable as reason:
                excuse = str(reason) or excuse
    # Steps that are each right for their own input may still add up to a wrong state.
    judged = [row for row in rows if not row.skipped or row.witness == CHAIN.name]
    return (
        judged or rows[-1:] or [Check(name=name, witness=TEXTBOOK.name, skipped=True, note=excuse)]
    )


def judge(name: str, arguments: Mapping[str, Any], result: Any) -> Check:
    """The worst of the `opinions`, in the name of them all. It does not raise."""
    return worst_of(opinions(name, arguments, result))


def worst_of(rows: list[Check]) -> Check:
    """A failure, or else a row that was skipped, or else the one that is nearest to failing."""
    skipped = [row for row in rows if row.skipped]
    if skipped and not any(row.status == "failed" for row in rows):
        return skipped[0]
    worst = max((row for row in rows if not row.skipped), key=severity)
    asked = {name for row in rows for name in row.witness.split(" + ")}
    names = [method.name for method in METHODS if method.name in asked]
    return replace(worst, witness=" + ".join(names)) if worst.passed else worst


def _ask(name: str, compare: Witness, result: Any, arguments: dict[str, Any]) -> Findings:
    """A witness need not name an argument, but cannot then judge a call that sets it."""
    named = _parameters(compare)
    if named is None:
        return compare(result, **arguments)
    for key in arguments.keys() - named:
        default, value = signature_of(name).parameters[key].default, arguments[key]
        if value is not default and not (np.isscalar(value) and value == default):
            raise Inapplicable(f"it has no witness for {key}=")
    return compare(result, **{key: arguments[key] for key in arguments.keys() & named})


@cache
def _parameters(compare: Witness) -> set[str] | None:
    """None if it takes any."""
    parameters = inspect.signature(compare).parameters
    return None if any(p.kind is p.VAR_KEYWORD for p in parameters.values()) else set(parameters)


def _is_ours(value: Any) -> bool:
    return type(value).__module__.startswith("fgs.")


def _flat_sites(key: str, value: Any) -> Any:
    """Sites may be an array of any shape, or a list of arrays, and are read in C order."""
    if key not in ("sites", "a", "b") or not isinstance(value, np.ndarray | list | tuple):
        return value
    is_nested = np.iterable(value) and any(isinstance(x, np.ndarray) for x in value[:1])
    is_indices = is_nested and all(np.asarray(x).dtype.kind in "iu" for x in value)
    return np.concatenate([np.ravel(x) for x in value]) if is_indices else value
