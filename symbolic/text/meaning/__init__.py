"""From a tree to its value in SymPy."""
