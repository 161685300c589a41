"""Group stations into regions."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
import scipy

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    Placed,
    by_row,
    take_hidden,
    usable,
    with_hidden,
)
from stormtail.analyses.core.run import on_fits
from stormtail.analyses.core.sampling_options import require_usable
from stormtail.analyses.networks import findings, partitions, plots
from stormtail.analyses.networks.madogram import madograms
from stormtail.analyses.networks.regions_schema import (
    RegionEntry,
    RegionFindings,
    RegionInputs,
    RegionMember,
    RegionOptions,
    RegionOverall,
    RegionResult,
    Solution,
)
from stormtail.analyses.networks.stations import (
    FEWEST_YEARS,
    StationFindings,
    network_of,
    of_fit,
    of_sample,
)
from stormtail.data import simulated
from stormtail.data.series.units import are_same
from stormtail.diagnostics import goodness
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.fitted import Fitted
from stormtail.models.design.threshold import draw_sample
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, listing, quote
from stormtail.schema.limits import require_within

_NO_STRUCTURE = 0.25


def _each(options: RegionOptions, members: Sequence[Member], context: AnalysisContext) -> Findings:
    work = {
        "parameters": on_fits(one_by_one(_parameters)),
        "madogram": one_by_one(_maxima),
        "features": one_by_one(_given),
    }
    return work[options.on](options, members, context)


def _given(_: RegionOptions, member: Member, __: AnalysisContext) -> Finding[RegionFindings]:
    features = {str(k): value for k, value in enumerate(member.series.values.tolist())}
    return Finding(RegionFindings(features=features))


def _maxima(options: RegionOptions, member: Member, _: AnalysisContext) -> Finding[StationFindings]:
    if isinstance(fitted := member.source, Fitted):
        return of_fit(fitted)
    tail = options.plan().model.tail
    sample = draw_sample(fitted, options.sample, tail.lower)
    require_usable(sample.values, FEWEST_YEARS)
    return of_sample(sample, tail.sign * sample.values)


def _parameters(
    options: RegionOptions, member: Member, _: AnalysisContext
) -> Finding[RegionFindings]:
    fitted = member.fitted
    result, model, values = fitted.result, fitted.design.layout.model, fitted.observed.values[None]
    if model.variables or model.components:
        features = {f"{c.parameter}_{c.term}": c.estimate or 0.0 for c in result.coefficients}
    else:
        features = {name: value or 0.0 for name, value in result.parameters.items()}
    if options.gumbel_significance:
        if model.variables or model.family.name != "gev":
            raise StormtailError(
                "invalid_request", "`gumbel_significance` is for stationary GEV fits."
            )
        statistic = goodness.truncated_distance(model.tail.sign * values)[0]
        if (
            goodness.p_value(statistic, goodness.truncated_null(values.size, 2000, options.seed))
            >= options.gumbel_significance
        ):
            design = goodness.with_shape(fitted.design, 0.0, "gev")
            found = Estimator(design).estimate(values).coefficients
            features = {
                p: x[0]
                for p, x in design.layout.natural(
                    design.layout.theta(design.columns[0], found)
                ).items()
            }
    return Finding(
        with_hidden(RegionFindings(years=result.n, features=features), units=result.units)
    )


def _standardised(stations: list[RegionEntry]) -> Floats:
    if odd := [s["name"] for s in stations if list(s["features"]) != list(stations[0]["features"])]:
        detail = f"{quote(odd[0])} has other features than {quote(stations[0]['name'])}. Give all the same."
        raise StormtailError("invalid_request", detail)
    table = np.array([list(station["features"].values()) for station in stations])
    return np.where(
        np.ptp(table, axis=0) > 0, (table - table.mean(axis=0)) / table.std(axis=0, ddof=1), 0.0
    )


def _madogram_distances(entries: list[RegionEntry]) -> Floats:
    network = network_of(entries, 3)
    a, b = np.triu_indices(len(network.names), 1)
    found, years = madograms(network.values, a, b, ranked=True)
    if years.min() < FEWEST_YEARS:
        one, other = (quote(network.names[side[years.argmin()]]) for side in (a, b))
        raise StormtailError(
            "too_few_values", f"{one} and {other} share {years.min()} years. Leave one out."
        )
    return found


def _gather(options: RegionOptions, entries: list[RegionEntry]) -> Finding[RegionOverall]:
    stations = usable(entries, 3)
    require_within(
        "clustered_stations", len(stations), "The number of stations", "Thin the network."
    )
    method = options.method or ("pam" if options.on == "madogram" else "ward")
    features = np.empty(0) if options.on == "madogram" else _standardised(stations)
    condensed = (
        _madogram_distances(entries)
        if options.on == "madogram"
        else scipy.spatial.distance.pdist(features)
    )
    distances = scipy.spatial.distance.squareform(condensed)
    most = min(len(stations) - 1, int(np.count_nonzero(~np.tril(distances == 0, -1).any(axis=1))))
    if max(asked := options.k or range(2, max(min(most, 8), 2) + 1)) > most:
        detail = (
            f"These stations make at most {most} regions. Ask for fewer, or send more that differ."
        )
        raise StormtailError("too_few_values", detail).within("k")
    tree = (
        scipy.cluster.hierarchy.linkage(condensed, "ward") if method == "ward" else np.empty((0, 4))
    )
    divide: Callable[[int], Any] = {
        "ward": lambda k: scipy.cluster.hierarchy.cut_tree(tree, k)[:, 0],
        "kmeans": lambda k: partitions.k_means(features, k, options.seed),
        "pam": lambda k: partitions.pam(distances, k, options.seed),
    }[method]
    solutions = [
        _solution(partitions.quality_of(distances, divide(k)), stations)
        for k in dict.fromkeys(asked)
    ]
    best = max(solutions, key=lambda solution: solution["silhouette"])
    message = (
        f"No structure was found: the best mean silhouette is {best['silhouette']:.2f}, under "
        f"{_NO_STRUCTURE}."
    )
    structured = best["silhouette"] >= _NO_STRUCTURE
    overall = RegionOverall(
        method=method,
        solutions=solutions,
        recommended=best["k"] if structured else None,
        seed=options.seed,
    )
    notices = [] if structured else [Notice("no_structure", message)]
    return Finding(with_hidden(overall, tree=tree), [*notices, *_other_units(stations)])


def _other_units(stations: list[RegionEntry]) -> list[Notice]:
    units = list(dict.fromkeys(filter(None, (take_hidden(own, "units") for own in stations))))
    message = (
        f"The stations are in {listing(units)}, and their parameters are compared as they stand, so "
        "the regions follow the units. Give the series `convert_to`."
    )
    return [Notice("other_units", message)] * (not all(are_same(units[0], own) for own in units))


def _solution(quality: partitions.PartitionQuality, stations: list[RegionEntry]) -> Solution:
    return Solution(
        k=len(quality.medoids),
        labels=quality.labels.tolist(),
        sizes=np.bincount(quality.labels).tolist(),
        medoids=[stations[k]["name"] for k in quality.medoids],
        total_distance=quality.total_distance,
        silhouette=float(quality.silhouettes.mean()),
        r_squared=quality.r_squared,
        pseudo_f=quality.pseudo_f,
        members=[
            RegionMember(
                name=station["name"], **_place(station), label=label, silhouette=silhouette
            )
            for station, (label, silhouette) in zip(
                stations, by_row(quality.labels, quality.silhouettes), strict=True
            )
        ],
    )


def _place(station: RegionEntry) -> Placed:
    kept = (*Placed.__annotations__, "_cell")
    return cast(Placed, {key: value for key, value in station.items() if key in kept})


ANALYSIS = Analysis(
    "regions",
    RegionOptions,
    RegionResult,
    _each,
    lambda: simulated.rain_network() | {"model": {"distribution": "gumbel"}, "k": [2, 3, 4]},
    _gather,
    inputs=RegionInputs,
    plots={
        "dendrogram": plots.dendrogram,
        "silhouettes": plots.silhouettes,
        "map": plots.region_map,
    },
    mapped="label",
    mapped_table="members",
    can_draw=lambda name, result: name != "dendrogram" or result["method"] == "ward",
    finding=findings.regions,
)
