"""`python -m symbolic` is `fgs-derive`."""

from symbolic.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
