"""Solvers for forms that couple only nearby sites, however those are stored."""
