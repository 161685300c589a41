"""The distribution of an extreme that was observed. For a point process that is given a peak."""

import numpy as np

from stormtail.arrays import Floats
from stormtail.design.law import Theta
from stormtail.design.layout import Layout
from stormtail.families.warp import log_complement


@np.errstate(all="ignore")
def log_within(layout: Layout, responses: Floats, theta: Theta) -> Floats:
    """The log probability of an extreme no further out than each response."""
    law = layout.model.law
    within = law.log_within(responses, theta)
    if law.family.peaks != "process":
        return within
    share = within / law.log_within(np.array(layout.threshold), theta)
    return np.log1p(-np.minimum(share, 1.0))


@np.errstate(all="ignore")
def response_at(layout: Layout, within: Floats, theta: Theta) -> Floats:
    """The inverse of `log_within`."""
    law = layout.model.law
    if law.family.peaks == "process":
        within = law.log_within(np.array(layout.threshold), theta) * np.exp(log_complement(within))
    return theta[0] + law.reach(within, *theta[1:])
