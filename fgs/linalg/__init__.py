"""Linear algebra on plain arrays. Nothing here knows about Hamiltonians or states."""
