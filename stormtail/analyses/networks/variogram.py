"""`analyses/variogram`"""

from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Figure,
    Finding,
    Outcome,
    ResultPart,
    by_row,
    take_hidden,
    with_hidden,
)
from stormtail.analyses.core.samples import ScreeningOptions
from stormtail.analyses.networks import plots
from stormtail.analyses.networks.semivariance import semivariances
from stormtail.analyses.networks.stations import (
    StationEntry,
    StationFindings,
    network_of,
    of_sample,
)
from stormtail.data import simulated
from stormtail.schema.base import Number, Positive, Whole, refusal
from stormtail.schema.errors import Notice, StormtailError, listing

_LAGS = 15


class VariogramOptions(ScreeningOptions):
    """How the difference between two stations' values grows with their distance."""

    years: (
        Annotated[list[Annotated[Whole, Field(ge=0)]], Field(min_length=1, max_length=200)] | None
    ) = None
    """The default is the last that most stations have."""
    edges: (
        Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=2, max_length=101)] | None
    ) = None
    """Of the lags, each of which includes its lower edge. The default is 15 equal lags."""
    max_distance: Positive | None = None
    """The default is half the network's extent."""
    directions: Annotated[
        list[Annotated[Number, Field(ge=-360, le=360)]], Field(max_length=12)
    ] = []
    """In degrees clockwise from north. All directions together come first."""
    tolerance: Annotated[Positive, Field(le=90)] = 22.5
    """Degrees to either side of a direction."""

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.edges and ((np.diff(self.edges) <= 0).any() or self.max_distance):
            raise refusal("`edges` must rise, and stand in place of `max_distance`")
        return self


class DistanceLag(ResultPart):
    lower: float
    upper: float
    pairs: int
    distance: Figure
    """The pairs' mean."""
    semivariance: Figure


class Variogram(ResultPart):
    year: int
    direction: Figure
    stations: int
    variance: Figure
    lags: list[DistanceLag]


class VariogramOverall(ResultPart):
    variograms: list[Variogram]
    geographic: bool
    units: str | None


class VariogramResult(Outcome, VariogramOverall):
    series: list[StationEntry]


def _station(
    options: VariogramOptions, member: Member, _: AnalysisContext
) -> Finding[StationFindings]:
    sample = options.drawn(member.series, 1, varied=False)
    found = of_sample(sample, sample.values)
    return Finding(with_hidden(found.fields, units=member.series.units), found.warnings)


def _gather(options: VariogramOptions, entries: list[StationEntry]) -> Finding[VariogramOverall]:
    network = network_of(entries, 2).placed("A variogram")
    counts = (~np.isnan(network.values)).sum(axis=0)
    years = list(
        dict.fromkeys(options.years or network.years[counts >= 0.8 * counts.max()][-1:].tolist())
    )
    if lacking := [year for year in years if year not in network.years]:
        detail = (
            f"No station has {listing(lacking)}. They run from {network.years[0]} to "
            f"{network.years[-1]}."
        )
        raise StormtailError("too_few_values", detail).within("years")
    reach = (
        options.max_distance
        or float(np.linalg.norm(np.ptp(network.places.points, axis=0))) / 2
        or 1.0
    )
    edges = np.array(options.edges or np.linspace(0, reach, _LAGS + 1), dtype=float)
    values = network.values[:, np.searchsorted(network.years, years)]
    pairs, distances, found = semivariances(
        network.places, values, edges, np.array(options.directions), options.tolerance
    )
    observed = [own[~np.isnan(own)] for own in values.T]
    message = (
        "Some lags hold under 30 pairs, so they are rough; with none they are null. Widen them."
    )
    variograms = [
        Variogram(
            year=year,
            direction=direction,
            stations=len(observed[i]),
            variance=observed[i].var(ddof=1) if len(observed[i]) > 1 else np.nan,
            lags=[
                DistanceLag(
                    lower=lower,
                    upper=upper,
                    pairs=int(count),
                    distance=distance,
                    semivariance=semivariance,
                )
                for lower, upper, count, distance, semivariance in by_row(
                    edges[:-1], edges[1:], pairs[i, j], distances[i, j], found[i, j]
                )
            ],
        )
        for (i, year), (j, direction) in product(
            enumerate(years), enumerate([None, *options.directions])
        )
    ]
    units = next(filter(None, [take_hidden(entry, "units") for entry in entries]), None)
    overall = VariogramOverall(
        variograms=variograms, geographic=network.places.geographic, units=units
    )
    return Finding(overall, [Notice("few_pairs", message)] * bool(pairs.min() < 30))


ANALYSIS = Analysis(
    "variogram",
    VariogramOptions,
    VariogramResult,
    one_by_one(_station),
    lambda: simulated.rain_network() | {"years": [2024, 2025], "edges": [0, 25, 50, 75, 100]},
    _gather,
    plots={"variograms": plots.variograms},
)
