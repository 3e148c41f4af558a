"""A cylinder's momentum sectors, compressed together and alone at the same total bond.

The six momentum sectors of a 12 × 24 cylinder. `compress_sectors` moves modes from the gapped
sectors to the gapless one. Compressing each sector alone gives them all the same share of the same
total. Sharing lowers the energy error from `max_modes=2` on, but not at 1: it picks the purest
modes, whatever their energy.
"""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import fgs


def main(lx: int = 12, ly: int = 24, largest: int = 5) -> Figure:
    cylinder = fgs.models.staggered_cylinder(lx, ly)
    lowest = fgs.ground_energy(cylinder)
    sectors = [fgs.ground_state(ham) for ham in fgs.models.cylinder_sectors(lx, ly)]
    budgets = range(1, largest + 1)
    together = [fgs.mps.compress_sectors(sectors, m, modes_per_site=2) for m in budgets]
    alone = [
        [fgs.mps.compress_sectors([sector], m, modes_per_site=2)[0] for sector in sectors]
        for m in budgets
    ]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    for label, runs in [("together", together), ("alone", alone)]:
        energies = fgs.energy(fgs.Batch(map(fgs.models.cylinder_state, runs)), cylinder)
        left.semilogy(budgets, 1 - energies / lowest, "o-", label=label)
        middle = 2 * (ly // 2) - 1
        right.plot([mps.bond_modes[middle] for mps in runs[-1]], "o-", label=f"bond, {label}")
    left.set(xlabel="max_modes", ylabel="relative energy error", xticks=budgets)
    right.set(xlabel="momentum sector", ylabel="modes across the middle cut")
    right.set_title(f"max_modes = {largest}")
    left.legend()
    return figure


if __name__ == "__main__":
    main()
    plt.show()
