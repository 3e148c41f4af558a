"""Why a formula fails: where it holds, on which simple input it does not, and the slip."""
