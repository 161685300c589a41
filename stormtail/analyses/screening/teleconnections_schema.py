"""The request and the result of `analyses/teleconnections`."""

from itertools import product
from typing import Annotated

from pydantic import Field

from stormtail.analyses.core import trends
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import ScreeningOptions
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
)
from stormtail.data.series.timeline import lag_name
from stormtail.schema.base import Label, Whole


class TeleconnectionOptions(ScreeningOptions, SignificanceLevels):
    """Correlate series with climate indices of the same and earlier years."""

    covariates: Annotated[list[Label], Field(min_length=1, max_length=50)]
    """The columns to test, such as climate indices."""
    lags: Annotated[
        list[Annotated[Whole, Field(ge=0, le=999)]], Field(min_length=1, max_length=30)
    ] = [0, 1, 2, 3, 4, 5]
    """In years."""
    detrend: trends.Detrend = "if_significant"
    """Whether the Theil–Sen line is removed, from the series and from each index."""

    def pairs(self) -> list[tuple[str, int]]:
        return list(dict.fromkeys(product(self.covariates, self.lags)))

    def variables(self) -> tuple[str, ...]:
        return (*(lag_name(*pair) for pair in self.pairs()), *super().variables())

    def effort(self) -> float:
        return 20.0 + 2 * len(self.pairs())


class Pearson(Significance):
    r: Figure


class Kendall(Significance):
    tau: Figure


class Correlation(ResultPart):
    covariate: str
    lag: int
    n: int
    pearson: Pearson
    kendall: Kendall
    covariate_detrended: bool


class TeleconnectionFindings(ResultPart, total=False):
    detrended: bool
    correlations: list[Correlation]


class TeleconnectionEntry(Entry, TeleconnectionFindings):
    pass


class CorrelationField(ResultPart):
    covariate: str
    lag: int
    pearson: FieldCount
    kendall: FieldCount


class TeleconnectionOverall(ResultPart):
    field: list[CorrelationField]


class TeleconnectionResult(Outcome, TeleconnectionOverall):
    series: list[TeleconnectionEntry]
