"""Outcomes, amplitudes and monitored runs."""
