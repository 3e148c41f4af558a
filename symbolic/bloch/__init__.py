"""From real-space couplings to the Bloch matrix and its eigenvectors: `derive`."""
