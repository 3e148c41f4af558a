"""The steps of a derivation in words and equations."""
