"""The readers of `fgs-verify`. They parse, and never evaluate or unpickle.

Nothing is imported here: `--help` and a syntax error should not wait for NumPy.
"""
