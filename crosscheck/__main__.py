"""`python -m crosscheck` is `fgs-verify`."""

from crosscheck.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
