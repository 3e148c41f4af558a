import pytest

from crosscheck.calls import REGISTRY


@pytest.fixture
def brief(monkeypatch):
    """`verify` tries only what its verdict rests on, and three operations more."""
    names = "ground_energy ground_state mode_energies thermal_state evolve purity sample"
    few = {name: REGISTRY[name] for name in names.split()}
    monkeypatch.setattr("crosscheck.verifying.verification.REGISTRY", few)
