"""Bloch matrices, and the topological invariants of any isolated bands.

>>> import fgs
>>> fgs.topology.majorana_number(fgs.models.kitaev_chain(4, mu=0.5, boundary="periodic"))
-1
"""

from fgs.topology.bloch import bloch_matrix
from fgs.topology.chains import berry_phase, majorana_number, winding_number
from fgs.topology.chern import chern_number
from fgs.topology.entanglement import EntanglementBands, entanglement_spectrum
from fgs.topology.gap import GapError
from fgs.topology.marker import chern_marker
from fgs.topology.symmetries import SymmetryError
from fgs.topology.z2 import z2_invariant

__all__ = [
    "EntanglementBands",
    "GapError",
    "SymmetryError",
    "berry_phase",
    "bloch_matrix",
    "chern_marker",
    "chern_number",
    "entanglement_spectrum",
    "majorana_number",
    "winding_number",
    "z2_invariant",
]
