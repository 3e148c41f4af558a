"""Loss, gain and dephasing."""
