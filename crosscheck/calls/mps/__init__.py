"""Matrix product states, Gaussian and many-body."""
