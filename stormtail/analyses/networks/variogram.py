"""Find how differences between stations grow with distance."""

from itertools import product

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    by_row,
    succeeded,
    take_hidden,
    with_hidden,
)
from stormtail.analyses.networks import findings, plots
from stormtail.analyses.networks.semivariance import semivariances
from stormtail.analyses.networks.stations import (
    StationEntry,
    StationFindings,
    network_of,
    of_sample,
)
from stormtail.analyses.networks.variogram_schema import (
    DistanceLag,
    Variogram,
    VariogramOptions,
    VariogramOverall,
    VariogramResult,
)
from stormtail.data import simulated
from stormtail.data.series.units import commonest_units, in_units
from stormtail.schema.errors import Notice, StormtailError, listing

_LAGS = 15


def _station(
    options: VariogramOptions, member: Member, _: AnalysisContext
) -> Finding[StationFindings]:
    sample = options.drawn(member.series, 1, varied=False)
    found = of_sample(sample, -sample.values if options.tail == "lower" else sample.values)
    return Finding(with_hidden(found.fields, units=member.series.units), found.warnings)


def _in_commonest_units(
    entries: list[StationEntry], sign: float
) -> tuple[str | None, list[Notice]]:
    """Convert the values that the entries hold, which for minima are turned over by `sign`."""
    stated, odd = [take_hidden(entry, "units") for entry in entries], []
    units = commonest_units(stated)
    for entry, own in zip(entries, stated, strict=True):
        values = sign * np.array(take_hidden(entry, "values"))
        try:
            values = in_units(values, own, units)
        except StormtailError:
            odd.append(f"{entry['name']} ({own})")
        entry.update(with_hidden(entry, values=sign * values))
    message = (
        f"The values of {listing(odd)} cannot be converted to {units}, and were used as they stand."
    )
    return units, [Notice("other_units", message)] * bool(odd)


def _gather(options: VariogramOptions, entries: list[StationEntry]) -> Finding[VariogramOverall]:
    units, notices = _in_commonest_units(
        succeeded(entries), -1.0 if options.tail == "lower" else 1.0
    )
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
    overall = VariogramOverall(
        variograms=variograms, geographic=network.places.geographic, units=units
    )
    return Finding(overall, notices + [Notice("few_pairs", message)] * bool(pairs.min() < 30))


ANALYSIS = Analysis(
    "variogram",
    VariogramOptions,
    VariogramResult,
    one_by_one(_station),
    lambda: simulated.rain_network() | {"years": [2024, 2025], "edges": [0, 25, 50, 75, 100]},
    _gather,
    plots={"variograms": plots.variograms},
    finding=findings.variogram,
)
