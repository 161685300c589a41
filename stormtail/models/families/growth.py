"""The distributions of a regional growth curve. L-moments fit them, so two need no likelihood."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from stormtail.models.families.family import Family
from stormtail.models.families.gev import GEV
from stormtail.models.families.gpd import GPD
from stormtail.models.families.logistic import GENERALIZED_LOGISTIC
from stormtail.models.families.pearson3 import PEARSON3
from stormtail.models.families.reduced_variate import from_reduced_variate, variate

GENERALIZED_NORMAL = Family(
    "generalized_normal",
    GEV.links,
    None,
    lambda residual, log_scale, shape: log_ndtr(variate(residual, log_scale, shape)),
    lambda log_p, log_scale, shape: from_reduced_variate(
        np.asarray(ndtri_exp(log_p)), log_scale, shape
    ),
    "A positive shape means a long upper tail. Hosking's k is minus this shape.",
)
GPD_WITH_LOCATION = replace(GPD, links=GEV.links, derivatives=None, peaks=None)

GROWTH_FAMILIES = {
    family.name: family
    for family in (GENERALIZED_LOGISTIC, GEV, GENERALIZED_NORMAL, PEARSON3, GPD_WITH_LOCATION)
}
