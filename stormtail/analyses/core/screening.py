"""The values that a screening analysis looks at."""

from dataclasses import replace
from typing import Literal

import numpy as np

from stormtail.analyses.core.requests import SampleOptions
from stormtail.errors import StormtailError
from stormtail.sample.draw import draw
from stormtail.sample.sample import Sample
from stormtail.series.series import Series
from stormtail.spec.sample import Blocks


class ScreeningOptions(SampleOptions):
    tail: Literal["upper", "lower"] = "upper"
    """With "lower", extremes are minima."""

    def drawn(self, series: Series, least: int, varied: bool = True) -> Sample:
        sample = draw(series, self.sample, self.tail == "lower")
        require_usable(sample.values, least, varied)
        return sample

    def attempt(self, series: Series, least: int) -> Sample | StormtailError:
        try:
            return self.drawn(series, least)
        except StormtailError as error:
            return error

    def blocked(self, series: Series) -> Series:
        """For analyses that take their own peaks: the series in order, or its blocks' extremes."""
        blocks = self.sample if isinstance(self.sample, Blocks) else None
        sample = draw(series, blocks, self.tail == "lower")
        require_usable(sample.values, 10)
        if blocks is None:
            return sample.series
        rows = replace(sample.rows, per_year=sample.cadence.per_year)
        return replace(series, values=sample.values, rows=rows, notices=sample.notices)


def require_usable(values: np.ndarray, least: int, varied: bool = True) -> None:
    if len(values) < least:
        detail = (
            f"There are {len(values)} usable values, and this needs {least}. Send a longer record."
        )
        raise StormtailError("too_few_values", detail)
    if np.abs(values).max() > 1e100:
        raise StormtailError(
            "outside_support", "The values pass 1e100. Check them, or change their units."
        )
    if varied and np.ptp(values) < 1e-100:
        detail = f"All {len(values):,} values are {values[0]:g}. Check for a stuck sensor or a missing code."
        raise StormtailError("constant_series", detail)
