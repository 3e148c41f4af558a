"""The results of `symbolic`, at generic values, against the engine and Fock space."""
