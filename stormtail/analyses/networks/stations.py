"""Studies of many stations together. Each chunk finds its stations' yearly values, and the last
task lays them side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stormtail.analyses.core.analysis import AnalysisContext, Member
from stormtail.analyses.core.annual import (
    common_years,
    months_of,
    one_a_year,
    years_of,
    years_of_rows,
)
from stormtail.analyses.core.results import (
    Entry,
    Finding,
    ResultPart,
    take_hidden,
    usable,
    with_hidden,
)
from stormtail.analyses.core.sampling_options import ScreeningOptions, require_usable
from stormtail.data.places import Places, unplaced
from stormtail.data.sample.sample import Sample, blocks_kept
from stormtail.data.series.series import Rows
from stormtail.diagnostics.observed import log_probabilities
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, StormtailError, quote
from stormtail.schema.fit import FitSpec
from stormtail.schema.model import ModelSpec
from stormtail.schema.results import SampleSummary

Margins = Literal["empirical", "gev"]
FEWEST_YEARS = 5


class StationFindings(ResultPart, total=False):
    years: int


class StationEntry(Entry, StationFindings):
    pass


def _yearly(
    years: Ints, values: Floats, rows: Rows, summary: SampleSummary, length: int | None
) -> Finding[StationFindings]:
    """`values` rise with extremeness, and `length` is that of an undated series."""
    (kept, notices), months = one_a_year(years, values, summary), months_of(rows, summary)
    found = with_hidden(StationFindings(years=len(kept)), years=years[kept], values=values[kept])
    months = None if months is None else months[kept]
    return Finding(with_hidden(found, months=months, length=length), notices)


def of_sample(
    sample: Sample, values: Floats, notices: Sequence[Notice] | None = None
) -> Finding[StationFindings]:
    """`notices` stand in for the sample's own."""
    length = None if sample.rows.times else sample.series.rows.size
    found = _yearly(years_of(sample), values, sample.rows, sample.summary, length)
    return Finding(
        found.fields, (*(sample.notices if notices is None else notices), *found.warnings)
    )


def of_fit(fitted: Fitted) -> Finding[StationFindings]:
    (fitted := fitted.of_heads()).require_record()
    rows, summary = fitted.design.with_zeros or fitted.design.rows, fitted.result.sample
    observed = fitted.observed.with_zeros or fitted.observed
    if rows.times:
        years = years_of_rows(rows, summary)
    else:
        years = blocks_kept(summary, rows.size) if summary.in_blocks else observed.positions
    values = fitted.design.layout.model.tail.sign * observed.values
    return _yearly(years, values, rows, summary, None if rows.times else years[-1] + 1)


class MarginOptions(ScreeningOptions):
    margins: Margins = "empirical"
    """Mean ranks over n + 1, or each station's fitted GEV."""


def station(options: MarginOptions, member: Member, _: AnalysisContext) -> Finding[StationFindings]:
    """Its values rise with extremeness. With GEV margins they are probabilities."""
    sample = options.drawn(member.series, FEWEST_YEARS)
    found = of_sample(sample, -sample.values if options.tail == "lower" else sample.values)
    if options.margins == "empirical":
        return found
    model = ModelSpec(distribution="gev", tail=options.tail)
    fitted = fit_one(sample, make_plan(FitSpec(model=model, return_periods=[])))
    require_usable(probabilities := np.exp(log_probabilities(fitted)), FEWEST_YEARS)
    return of_sample(sample, probabilities.clip(1e-12, 1 - 1e-12), fitted.result.warnings)


@dataclass(frozen=True, eq=False)
class Network:
    names: list[str]
    places: Places
    years: Ints
    values: Floats
    """(station, year), with NaN for missing."""

    def index(self, name: str) -> int:
        if name not in self.names:
            raise StormtailError(
                "invalid_request",
                f"No usable series with coordinates is named {quote(name)}. Check `stations`.",
            )
        return self.names.index(name)

    def placed(self, what: str) -> "Network":
        """Those with coordinates. `stations` has warned of the others."""
        if (known := self.places.known).sum() < 2:
            raise unplaced(what)
        names = [name for name, kept in zip(self.names, known, strict=True) if kept]
        return Network(
            names,
            replace(self.places, coordinates=self.places.coordinates[known]),
            self.years,
            self.values[known],
        )


def network_of(entries: Sequence[StationEntry], least: int) -> Network:
    """The values leave the entries, since they are not to be stored again."""
    kept = usable(entries, least)
    if len({take_hidden(entry, "length") for entry in kept}) > 1:
        detail = "Undated series are matched row by row, so all must be of one length. Give each its `times`."
        raise StormtailError("invalid_request", detail)
    months = (take_hidden(entry, "months") for entry in kept)
    own_years = common_years(
        [take_hidden(entry, "years") for entry in kept],
        [None if own is None else np.array(own) for own in months],
    )
    years = np.unique(np.concatenate(own_years))
    values = np.full((len(kept), len(years)), np.nan)
    for row, entry, own in zip(values, kept, own_years, strict=True):
        row[np.searchsorted(years, own)] = take_hidden(entry, "values")
    return Network([entry["name"] for entry in kept], Places.of(kept), years, values)
