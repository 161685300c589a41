"""Options of the analyses that take a sample of a series without fitting it first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from stormtail.analyses.core.analysis import Member
from stormtail.analyses.core.requests import SampleOptions
from stormtail.data.sample.draw import check_sample, draw, prepared
from stormtail.data.sample.sample import Sample
from stormtail.data.series.series import Series
from stormtail.data.series.stated import Stated
from stormtail.data.series.times import Times
from stormtail.data.tables.dataset import DatasetStore
from stormtail.models.design.threshold import draw_sample, draw_samples
from stormtail.numerics.arrays import Floats
from stormtail.schema.base import Months
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.sample import Blocks, Largest, Peaks


class ScreeningOptions(SampleOptions):
    tail: Literal["upper", "lower"] = "upper"
    """With "lower", extremes are minima."""

    def check(self, store: DatasetStore) -> None:
        super().check(store)
        if isinstance(self.sample, Largest):
            detail = 'The r largest values are for fits. Use "blocks" or "peaks" here.'
            raise StormtailError("invalid_request", detail).within("sample.method")

    def drawn(self, series: Series, least: int, varied: bool = True) -> Sample:
        return _usable(draw_sample(series, self.sample, self.tail == "lower"), least, varied)

    def samples(self, members: Sequence[Member], least: int) -> list[Sample | StormtailError]:
        def attempt(sample: Sample | StormtailError) -> Sample | StormtailError:
            try:
                return _usable(sample, least) if isinstance(sample, Sample) else sample
            except StormtailError as error:
                return error

        series = [member.series for member in members]
        return list(map(attempt, draw_samples(series, self.sample, self.tail == "lower")))


def _usable(sample: Sample, least: int, varied: bool = True) -> Sample:
    if sample.of_peaks and sample.summary.n < least:
        detail = (
            f"{sample.summary.n} peaks pass the threshold, and this needs {least}. Choose a less "
            "extreme one."
        )
        raise StormtailError("too_few_values", detail)
    require_usable(sample.values, least, varied)
    return sample


def size_of(sample: Sample) -> int:
    """Samples of one size can be tested together, whatever their times."""
    return sample.rows.size


def times_of(samples: Sequence[Sample]) -> Floats:
    """In years, as (series, row), or as one row where all share their rows."""
    shared = all(sample.rows is samples[0].rows for sample in samples)
    samples = samples[: 1 if shared else None]
    dated = [s.rows.times for s in samples if s.rows.times is not None and s.rows.years is None]
    if len(dated) == len(samples) and len({times.calendar for times in dated}) == 1:
        return Times.joined(dated).decimal_year.reshape(len(samples), -1)
    return np.stack([sample.when() for sample in samples])


class PeakOptions(ScreeningOptions):
    """For analyses that take their own peaks, from the series or from its blocks' extremes."""

    months: Months | None = None
    """Look at these months only. The default is the sample's."""

    @property
    def season(self) -> list[int] | None:
        return self.months or (self.sample.months if self.sample else None)

    def blocked(self, series: Series) -> tuple[Series, list[int] | None]:
        """With the months in which its rows are to be watched."""
        blocks = (
            self.sample.model_copy(update={"months": self.season})
            if isinstance(self.sample, Blocks)
            else None
        )
        check_sample(Peaks(threshold=0.0, months=self.season), series.rows.times is not None, None)
        if self.sample and blocks is None:
            series = prepared(series, self.sample)[0]
        sample = draw(series, blocks, self.tail == "lower")
        require_usable(sample.values, 10)
        if blocks is None:
            return sample.series, self.season
        per_year = (
            sample.cadence.per_year if sample.cadence.per_year >= 12 else sample.cadence.in_season
        )
        rows = replace(sample.rows, stated=Stated(per_year, "regular"))
        extremes = replace(
            series, values=sample.values, rows=rows, notices=sample.notices, caveats=()
        )
        return extremes, self.season if per_year >= 12 else None


def seasonal_notices(sample: Sample, effect: str) -> list[Notice]:
    message = f"A year holds several rows, {effect}. Take a `sample` of years."
    return [Notice("sub_annual_rows", message)] * (
        sample.summary.per_year > 1.001 and not sample.of_peaks
    )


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
