"""Estimates with their intervals."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from stormtail.arrays import Floats, finite_or_none


class Estimates(NamedTuple):
    """Four arrays of one shape, with NaN where a figure is undefined."""

    values: Floats
    standard_errors: Floats
    lower: Floats
    upper: Floats

    def rows(self) -> Any:
        """Nested lists that end in [value, standard error, lower, upper]."""
        return finite_or_none(np.stack(self, axis=-1))


@np.errstate(all="ignore")
def symmetric(values: Floats, standard_errors: Floats, level: float) -> Estimates:
    half = ndtri((1 + level) / 2) * standard_errors
    return Estimates(values, standard_errors, values - half, values + half)
