"""`watch`: a calculation runs as usual, and a witness recomputes its calls of `fgs`.

`session` starts and ends it, `interception` follows one call, `records` keeps and judges it,
`tally` samples the calls of one line, and `workers` reaches other processes. The rest keeps the
program undisturbed.
"""

from crosscheck.watching.session import Watch, watch

__all__ = ["Watch", "watch"]
