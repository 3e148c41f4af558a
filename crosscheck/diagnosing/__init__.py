"""`diagnose` and `fgs-verify --state`: name the convention of somebody's matrix."""
