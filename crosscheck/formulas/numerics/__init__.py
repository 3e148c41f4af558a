"""The values of a formula, with their errors, and the points at which to take them."""
