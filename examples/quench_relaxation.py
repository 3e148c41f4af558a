"""After a quench of the Ising field, ⟨n⟩(t) rings down to its long-time value as t^(−3/2)."""

import numpy as np

import fgs
import symbolic

SITES, BEFORE, AFTER = 400, 3, 2


def derive_ising(field: int) -> symbolic.Derivation:
    form = symbolic.spin_couplings({"XX": -1, "Z": -field})
    return symbolic.derive(form.hopping, form.pairing)


quench = symbolic.quench(derive_ising(BEFORE), derive_ising(AFTER))
limit = float(quench.long_time_density().evalf())

# The even sector of a spin ring. Its finite size shows at t = SITES/4.
before, after = (
    fgs.models.ising_chain(SITES, field, boundary="periodic").sector(+1)
    for field in (BEFORE, AFTER)
)
start = fgs.ground_state(before)

# The band edges ring at 4 and 12, so times π/2 apart catch both at the same phase.
times = np.pi / 2 * np.array([8, 12, 18, 27, 40])
excess = np.array([fgs.occupations(fgs.evolve(start, after, t))[0] for t in times]) - limit
exponent = np.polyfit(np.log(times), np.log(abs(excess)), 1)[0]

print(f"long-time value of <n>, from the formula: {limit:.10f}")
for t, value in zip(times, excess, strict=True):
    print(f"t = {t:5.1f}   engine - limit = {value:+.3e}   times t^1.5 = {value * t**1.5:+.5f}")
print(f"fitted exponent: {exponent:.3f}")
