"""The words that requests, results and models share."""

from typing import Literal

Link = Literal["identity", "log"]
Parameter = Literal["location", "scale", "shape"]
Quantity = Literal["location", "scale", "shape", "weight", "rate"]
PARAMETERS: tuple[Parameter, ...] = ("location", "scale", "shape")

DISTRIBUTIONS = (
    "gev",
    "gumbel",
    "gpd",
    "exponential",
    "point_process",
    "normal",
    "lognormal",
    "gamma",
    "generalized_gamma",
    "weibull",
    "logistic",
    "generalized_logistic",
    "pearson3",
    "log_pearson3",
)
"""A test holds these to the families in `models/families`."""


def level_name(level: float | str) -> str:
    """A factor's level as text, so that 3 and 3.0 are one level."""
    return level if isinstance(level, str) else f"{level:.15g}"
