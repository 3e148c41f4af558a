"""`fgs-verify --matrix`: the report on a matrix that should be a given Hamiltonian."""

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
