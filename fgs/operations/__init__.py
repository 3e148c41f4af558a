"""Plain functions on Hamiltonians and states, in modules named after the physics."""
