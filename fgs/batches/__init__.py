"""Faster routes for batches. None is needed for a right result: see `tuned` in `_operation`."""

from fgs.batches import echoes, energies, readings

__all__ = ["echoes", "energies", "readings"]
