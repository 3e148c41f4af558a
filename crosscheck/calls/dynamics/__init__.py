"""Evolution of every kind, and correlators at unequal times."""
