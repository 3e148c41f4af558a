"""Sums of operator terms, as people type them and as libraries print them."""
