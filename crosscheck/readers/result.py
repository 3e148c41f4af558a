"""What every reader of Hamiltonians returns."""

from collections.abc import Callable
from typing import Any, NamedTuple


class FileHamiltonian(NamedTuple):
    model: Any  # an `fgs.Hamiltonian` or an `fgs.SpinChain`
    notes: tuple[str, ...] = ()
    # Makes the file's own numbers an operator of OpenFermion, which takes a second to load.
    operator: Callable[[], Any] | None = None

    @property
    def n_modes(self) -> int:
        return int(self.model.n_modes)

    @property
    def source(self) -> Any:
        """What the witnesses start from, so that they inherit no mistake of the engine's."""
        return self.operator() if self.operator else self.model
