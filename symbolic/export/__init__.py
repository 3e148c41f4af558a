"""A derivation as a LaTeX document or as NumPy source."""
