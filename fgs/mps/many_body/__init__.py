"""Gaussian states as the many-body tensors of an ordinary matrix product state."""
