"""Fill the compiler's cache, so that tests in several processes need not each compile the same code."""

import stormtail
from stormtail.data import simulated
from stormtail.fitting.optimiser.censored_kernel import censored_kernel_address
from stormtail.models.families import FAMILIES
from workers.precompile import precompile

if __name__ == "__main__":
    precompile()
    stormtail.fit(simulated.sea_levels(1996)[1], method="bayes", sampler={"effective_draws": 100})
    for family in FAMILIES.values():
        censored_kernel_address(family)
