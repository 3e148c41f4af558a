"""The arguments of `check_formula`, understood: which quantity is meant, and where."""
