"""Fit max-stable processes to a network, and rank them."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from stormtail.analyses.core.analysis import Analysis, one_by_one
from stormtail.analyses.core.ranks import mean_ranks
from stormtail.analyses.core.results import (
    Finding,
    bounded,
    by_row,
    failure,
    succeeded,
)
from stormtail.analyses.networks import findings, plots
from stormtail.analyses.networks.madogram import extremal_coefficient, madograms
from stormtail.analyses.networks.max_stable_schema import (
    CurvePoint,
    EmpiricalPair,
    JointChance,
    MaxStableOptions,
    MaxStableOverall,
    MaxStableResult,
    ProcessEntry,
    ProcessFindings,
    ProcessParameter,
)
from stormtail.analyses.networks.pairwise import Pairs, PairwiseFit, PairwiseLikelihood, differences
from stormtail.analyses.networks.processes import Process
from stormtail.analyses.networks.stations import (
    FEWEST_YEARS,
    Network,
    StationEntry,
    network_of,
    station,
)
from stormtail.data import simulated
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, count, listing
from stormtail.schema.limits import require_within

_VAGUE = 3.0
"""The standard error, of a parameter's logarithm, past which it counts as not identified."""
_NO_MAXIMUM = StormtailError(
    "no_maximum", "The pairwise likelihood reached no maximum. Try another process."
)


def _probabilities(values: Floats) -> Floats:
    """Each station is ranked over all its years. Missing ones sort last, so they move no rank."""
    known = ~np.isnan(values)
    return np.where(known, mean_ranks(values) / (known.sum(axis=1, keepdims=True) + 1), np.nan)


def _gather(options: MaxStableOptions, entries: list[StationEntry]) -> Finding[MaxStableOverall]:
    network, ranked = (
        network_of(entries, 3).placed("A max-stable process"),
        options.margins == "empirical",
    )
    a, b = network.places.pairs(options.max_distance)
    require_within(
        "pair_years", len(a) * len(network.years), "Pairs × years", "Give a shorter `max_distance`."
    )
    (found, years), distances = (
        madograms(network.values, a, b, ranked),
        network.places.distances(a, b),
    )
    kept = (distances > 0) & (years >= FEWEST_YEARS)
    if kept.sum() < 3:
        raise StormtailError(
            "too_few_values",
            "Under 3 pairs lie apart and share 5 years. Send more stations, or raise `max_distance`.",
        )
    a, b, distances = a[kept], b[kept], distances[kept]
    pairs = Pairs.of(
        _probabilities(network.values) if ranked else network.values,
        a,
        b,
        network.places.offsets(a, b),
    )
    models = [
        _model(options, network, pairs, spec.process(float(np.median(distances))))
        for spec in options.models
    ]
    ordered = sorted(succeeded(models), key=lambda model: model["tic"])
    for rank, model in enumerate(ordered, 1):
        model["rank"] = rank
    message = (
        f"Left out {count(int((~kept).sum()), 'pair')} at one place, or with under "
        f"{FEWEST_YEARS} shared years."
    )
    empirical = [
        EmpiricalPair(
            a=network.names[i],
            b=network.names[j],
            distance=distance,
            years=shared,
            extremal_coefficient=coefficient,
        )
        for i, j, distance, shared, coefficient in by_row(
            a, b, distances, years[kept], extremal_coefficient(found[kept])
        )
    ]
    overall = MaxStableOverall(
        models=models,
        best=models.index(ordered[0]) if ordered else None,
        pairs=empirical,
        geographic=network.places.geographic,
    )
    return Finding(overall, [Notice("pairs_dropped", message)] * (not kept.all()))


def _model(
    options: MaxStableOptions, network: Network, pairs: Pairs, process: Process
) -> ProcessEntry:
    name = ", ".join(
        filter(None, [process.kind, process.correlation, "nugget" * (process.nugget != 0)])
    )
    entry = ProcessEntry(
        name=name, family=process.kind, correlation=process.correlation, error=None, warnings=[]
    )
    fit, z = PairwiseLikelihood(pairs, process).fit(), ndtri((1 + options.level) / 2)
    if not fit.found.converged:
        entry["error"] = failure(_NO_MAXIMUM)
        return entry
    parameters = _parameters(process, fit, z)
    for status, words in (
        ("at_bound", "ran to a bound"),
        ("not_identified", "is not identified by these data"),
    ):
        if names := [name for name, found in parameters.items() if found["status"] == status]:
            entry["warnings"].append(
                Notice(status, f"The {listing(names)} {words}, and has no standard error.")
            )
    found = ProcessFindings(
        pairwise_log_likelihood=fit.log_likelihood,
        tic=2 * (fit.penalty - fit.log_likelihood),
        parameters=parameters,
        curve=_curve(process, fit.found.x, float(pairs.distances.max())),
        joint=_joint(options, network, process, fit, z),
    )
    return ProcessEntry({**entry, **found})


def _with_errors(function: Callable[[Floats], Floats], fit: PairwiseFit) -> tuple[Floats, Floats]:
    values, slopes, _ = differences(lambda move: function(fit.found.x + move), len(fit.free))
    return values, np.sqrt((fit.covariance @ slopes * slopes).sum(axis=0))


def _parameters(process: Process, fit: PairwiseFit, z: float) -> dict[str, ProcessParameter]:
    values, errors = _with_errors(process.parameters, fit)
    spread = np.sqrt(np.diag(fit.covariance))
    sizes, axes = np.linalg.eigh(
        fit.found.hessian * np.outer(fit.free, fit.free) + np.diag(~fit.free)
    )
    # Along a flat ridge the scores vanish too, so the sandwich alone would look sharp.
    flat = (np.abs(axes[:, sizes < 1 / _VAGUE**2]) > 0.2).any(axis=1)
    vague = flat | ~(spread < np.where(np.array(process.names) == "nugget", 1.0, _VAGUE))
    status = np.where(fit.free, np.where(vague, "not_identified", "estimated"), "at_bound")
    errors = np.where(status == "estimated", errors, np.nan)
    ends = (
        process.parameters(np.clip(fit.found.x + s * z * spread, *process.bounds)) for s in (-1, 1)
    )
    lower, upper = (
        np.where(np.array(process.names) == "cov12", values + s * z * errors, end) + 0 * errors
        for s, end in zip((-1, 1), ends, strict=True)
    )
    return {
        name: ProcessParameter(
            estimate=values[k],
            standard_error=errors[k],
            lower=lower[k],
            upper=upper[k],
            status=status[k].item(),
        )
        for k, name in enumerate(process.names)
    }


def _curve(process: Process, x: Floats, reach: float) -> list[CurvePoint]:
    distances, angles = (
        reach * np.linspace(0.02, 1, 50) ** 2,
        np.linspace(0, np.pi, 36, endpoint=False),
    )
    offsets = distances[:, None, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    found = process.extremal_coefficients(x, offsets.reshape(-1, 2)).reshape(len(distances), -1)
    return [
        CurvePoint(
            distance=distance, extremal_coefficient=own.mean(), lowest=own.min(), highest=own.max()
        )
        for distance, own in zip(distances, found, strict=True)
    ]


def _joint(
    options: MaxStableOptions, network: Network, process: Process, fit: PairwiseFit, z: float
) -> list[JointChance]:
    if not options.joint:
        return []
    a, b = np.array([[network.index(event.a), network.index(event.b)] for event in options.joint]).T
    offsets, rare = (
        network.places.offsets(a, b) + 1e-12 * process.unit,
        1 / np.array([e.period for e in options.joint]),
    )
    theta, errors = _with_errors(lambda x: process.extremal_coefficients(x, offsets), fit)

    def both(theta: Floats) -> Floats:
        return 2 * rare + np.expm1(np.clip(theta, 1, 2) * np.log1p(-rare))

    chances = bounded(both(theta), both(theta + z * errors), both(theta - z * errors))
    return [
        JointChance(
            a=event.a,
            b=event.b,
            period=event.period,
            extremal_coefficient=theta[k],
            probability=chances[k],
            if_independent=rare[k] ** 2,
        )
        for k, event in enumerate(options.joint)
    ]


ANALYSIS = Analysis(
    "max-stable",
    MaxStableOptions,
    MaxStableResult,
    one_by_one(station),
    lambda: simulated.rain_network() | {"joint": [{"a": "s1", "b": "s2", "period": 50}]},
    _gather,
    plots={"coefficients": plots.coefficients},
    finding=findings.max_stable,
)
