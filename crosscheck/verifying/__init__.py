"""`verify`, which gives the samples of one Hamiltonian to their witnesses, and its `Report`.

Nothing is imported here, so that a `Report` can be had without waiting for OpenFermion.
"""
