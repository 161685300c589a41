"""What the requests and results of pooled analyses share."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.requests import SampleOptions
from stormtail.analyses.core.results import Figure, Level, ResultPart
from stormtail.data.tables.dataset import DatasetStore
from stormtail.fitting.group_fit import GroupMember
from stormtail.prediction.levels import yearly_rates
from stormtail.schema.base import Positive, Probability, Spec, refusal
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.fit import IntervalSpec, Repeats, Seed
from stormtail.schema.results import At
from stormtail.schema.sample import Blocks


class AnnualOptions(SampleOptions):
    return_periods: Annotated[list[Annotated[Positive, Field(le=1e12)]], Field(max_length=50)] = [
        2.0,
        10.0,
        50.0,
        100.0,
    ]
    """In years."""

    def fits_kept(self) -> int:
        return 1

    def check(self, store: DatasetStore) -> None:
        yearly_rates(self.return_periods, "annual")
        if self.sample and not isinstance(self.sample, Blocks):
            detail = 'This pools annual maxima. Use {"method": "blocks", "block": "year"}.'
            raise StormtailError("invalid_request", detail).within("sample")


class YearlyInterval(Spec):
    """An interval that lets the values of one year depend on each other."""

    method: Literal["sandwich", "bootstrap"] | None = None
    """The default is `sandwich`, unless `type` or `replicates` is given."""
    level: Probability = 0.95
    """The confidence level of the intervals."""
    type: Literal["reflected", "percentile"] | None = None
    """Of the bootstrap. The default is `percentile`, but `reflected` holds long levels more often."""
    replicates: Repeats | None = None
    """The default is 1,000."""
    seed: Seed = 0
    """The same seed gives the same random draws."""

    @model_validator(mode="after")
    def _suits(self) -> Self:
        if (self.type or self.replicates) and self.method == "sandwich":
            raise refusal("`type` and `replicates` are for the bootstrap")
        return self

    @property
    def advice(self) -> str:
        return (
            "In simulation, each kind of 95% interval held the 100-year level under 90% of the time, "
            'and lay too low. For design, use "interval": {"type": "reflected", "level": 0.99}, '
            "which held it about 94% of the time."
        )

    @property
    def spec(self) -> IntervalSpec:
        if self.method != "bootstrap" and not (self.type or self.replicates):
            return IntervalSpec(method="sandwich", level=self.level)
        return IntervalSpec(
            method="bootstrap",
            level=self.level,
            type=self.type or "percentile",
            resample="years",
            replicates=self.replicates or 1000,
            seed=self.seed,
        )


class FamilyParameters(ResultPart, total=False):
    location: Figure
    scale: Figure
    shape: Figure


def level_rows_of(periods: Sequence[float], figures: Any, at: At | None = None) -> list[Level]:
    """`figures` are as `Estimates.rows` gives them for one place."""
    return [
        Level(
            period=period, at=at or {}, level=level, standard_error=error, lower=lower, upper=upper
        )
        for period, (level, error, lower, upper) in zip(periods, figures, strict=True)
    ]


def own_warnings(fit: GroupMember, known: Sequence[Notice]) -> list[Notice]:
    """Those of a place's fit that its entry or its analysis does not carry already."""
    return [notice for notice in fit.group.own[fit.row]["warnings"] if notice not in known]
