"""Test somebody's function against Fock space, and find by experiment what is wrong with it."""

from crosscheck.auditing.verdict import Audit, audit

__all__ = ["Audit", "audit"]
