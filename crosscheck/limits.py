"""How many modes each kind of check can take. Kept apart so that a refusal needs no imports."""

DENSE_MODES = 12  # 2^N × 2^N matrices
SPARSE_MODES = 16  # 2^N vectors
MAX_MODES = 2000  # 2N × 2N matrices


def require_verifiable(n_modes: int) -> None:
    if n_modes > MAX_MODES:
        raise ValueError(
            f"{n_modes:,} modes are past the limit of {MAX_MODES:,}, because the checks use dense "
            "2N x 2N matrices; verify a smaller system of the same kind"
        )
