import pytest

from crosscheck.calls import REGISTRY
from crosscheck.calls.registry import TEXTBOOK
from crosscheck.comparison import Comparison


@pytest.fixture
def witnessed(monkeypatch):
    """Give an operation this witness alone."""
    return lambda name, witness: monkeypatch.setattr(
        REGISTRY[name], "witnesses", {TEXTBOOK: witness}
    )


@pytest.fixture
def spy(witnessed):
    """Replace the witnesses of these names by one that agrees, and list what it is given."""
    seen = []

    def agree(result, /, **arguments):
        seen.append({"result": result, **arguments})
        return Comparison(0.0, 0.0)

    def spy(*names):
        for name in names:
            witnessed(name, agree)
        return seen

    return spy
