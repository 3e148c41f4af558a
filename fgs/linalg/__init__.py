"""Linear algebra of antisymmetric matrices."""
