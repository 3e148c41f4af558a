"""What `fgs-verify` prints of a diagnosis, for `--matrix` and for `--state`."""

import math
from dataclasses import dataclass

from crosscheck.diagnosing.result import Diagnosis
from crosscheck.reports.report import Verdict


@dataclass(frozen=True)
class MatrixReport:
    diagnosis: Diagnosis
    notes: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        return "passed" if self.diagnosis else "failed"

    def to_text(self, *, all_rows: bool = False) -> str:
        summary = f"{self.verdict.upper()}: it is{'' if self.diagnosis else ' not'} the Hamiltonian"
        return "\n".join([summary, "", str(self.diagnosis), *self.notes])

    def to_dict(self) -> dict[str, object]:
        outcome = {"verdict": self.verdict, "passed": self.diagnosis.matches}
        return outcome | self.diagnosis.to_dict() | {"notes": list(self.notes)}


@dataclass(frozen=True)
class StateReport:
    diagnosis: Diagnosis
    n_modes: int
    ground_energy: float
    beta: float | None
    notes: tuple[str, ...]
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.diagnosis.matches

    @property
    def verdict(self) -> Verdict:
        return "passed" if self.passed else "failed"

    @property
    def _target(self) -> str:
        return "ground state" if self.beta is None else f"thermal state at beta = {self.beta:g}"

    def to_text(self, *, all_rows: bool = False) -> str:
        verdict = "PASSED: it is" if self.passed else "FAILED: it is not"
        return "\n".join([str(self.diagnosis), *self.notes, "", f"{verdict} the {self._target}"])

    def to_dict(self) -> dict[str, object]:
        found = self.diagnosis
        check = {"name": self._target, "passed": self.passed, "error": found.error}
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            "n_modes": self.n_modes,
            "ground_energy": self.ground_energy,
            # JSON has no infinity.
            "beta": self.beta if self.beta is None or math.isfinite(self.beta) else str(self.beta),
            **found.to_dict(),
            "notes": list(self.notes),
            "checks": [check | {"tolerance": self.tolerance}],
        }
