"""Factorisations and functions of dense matrices, alone or in stacks."""
