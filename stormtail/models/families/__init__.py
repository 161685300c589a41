"""The distributions. A new one is a file beside this and a line below."""

from stormtail.models.families import (
    gamma,
    gev,
    gpd,
    logistic,
    normal,
    pearson3,
    point_process,
    weibull,
)
from stormtail.models.families.family import Family

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        gev.GEV,
        gev.GUMBEL,
        gpd.GPD,
        gpd.EXPONENTIAL,
        point_process.POINT_PROCESS,
        normal.NORMAL,
        normal.LOGNORMAL,
        gamma.GAMMA,
        gamma.GENERALIZED_GAMMA,
        weibull.WEIBULL,
        logistic.LOGISTIC,
        logistic.GENERALIZED_LOGISTIC,
        pearson3.PEARSON3,
        pearson3.LOG_PEARSON3,
    )
}
