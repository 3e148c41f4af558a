"""`verify`, which gives the samples of one Hamiltonian to their witnesses."""
