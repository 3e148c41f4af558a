"""Traces of products of Gaussian operators, with their phase."""
