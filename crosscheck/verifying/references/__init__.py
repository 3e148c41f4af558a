"""Sources of reference values beside `crosscheck.fock`. None uses a solver of the engine."""
