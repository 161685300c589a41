"""How much exceedances cluster in time, in records and in climate models."""

from collections import defaultdict
from typing import Any

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    column,
    require_distinct_names,
    succeeded,
)
from stormtail.analyses.screening import findings, seasons
from stormtail.analyses.screening import peak_plots as plots
from stormtail.analyses.screening.extremal_index_schema import (
    Index,
    IndexEntry,
    IndexInputs,
    IndexOptions,
    IndexOverall,
    IndexResult,
    ModelIndex,
    ModelSkill,
    MovingGamma,
)
from stormtail.data import simulated
from stormtail.data.sample import clustering
from stormtail.data.sample.threshold import constant_threshold
from stormtail.data.series.cadence import season_observed
from stormtail.data.series.observed_time import ObservedTime, observed_time
from stormtail.data.series.series import Series
from stormtail.models.design.threshold import fit_threshold
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.sample import Peaks, Quantile


def _thresholds(options: IndexOptions, series: Series, observed: ObservedTime) -> Floats:
    spec, times, watched = options.threshold, series.rows.times, observed.mask
    if spec is None:
        share = 0.1 if options.tail == "lower" else 0.9
        spec = (
            options.sample.threshold
            if isinstance(options.sample, Peaks)
            else Quantile(quantile=share)
        )
    if isinstance(spec, Quantile) and spec.formula is not None:
        return fit_threshold(series, observed, spec)[1][watched]
    if not isinstance(spec, MovingGamma):
        return np.array([constant_threshold(series, observed, spec)])
    if times is None or times.precision in ("year", "month") or options.tail == "lower":
        raise StormtailError(
            "invalid_request", "A moving gamma is for the upper tail of dated days."
        )
    window, of_all = spec.window // 2 * 2 + 1, spec.dry_days == "include"
    found = seasons.gamma_thresholds(series.values, times, spec.quantile, window, spec.wet, of_all)
    if len(lacking := np.flatnonzero(watched & np.isnan(found))):
        raise seasons.too_dry(series.rows.describe(int(lacking[0])))
    return found[watched]


def _estimate(options: IndexOptions, member: Member, _: AnalysisContext) -> Finding[Index]:
    series, chosen = options.blocked(member.series)
    months, times = tuple(chosen or ()), series.rows.times
    observed = observed_time(series).in_months(months or None)
    thresholds, values = _thresholds(options, series, observed), series.values[observed.mask]
    beyond = values < thresholds if options.tail == "lower" else values > thresholds
    if (count := int(beyond.sum())) < 5:
        detail = (
            f"{count} values lie beyond the threshold, and θ needs 5. Choose a less extreme one."
        )
        raise StormtailError("too_few_values", detail)
    # Exceedances within one step count as one.
    ticks, first = np.unique(observed.ticks(observed.positions[beyond]), return_index=True)
    gaps, rows = np.diff(ticks), observed.positions[beyond][first]
    parting = gaps > (run := clustering.run_length(gaps))
    if times and (season := months or season_observed(times.take(observed.mask), observed.cadence)):
        parting |= np.diff(seasons.season_numbers(times.take(rows), season)) > 0
    sizes, tail = np.bincount(np.r_[0, np.cumsum(parting)]), (1 - options.level) / 2
    drawn = clustering.resampled_theta(
        gaps, np.random.default_rng(options.seed), options.replicates
    )
    lower, upper, median, first, third = np.quantile(drawn, [tail, 1 - tail, 0.5, 0.25, 0.75])
    few = Notice("small_sample", f"{len(sizes)} clusters are few, so θ and its interval are rough.")
    index = Index(
        theta=clustering.extremal_index(gaps),
        lower=lower,
        upper=upper,
        median=median,
        lower_quartile=first,
        upper_quartile=third,
        threshold=float(np.nanmean(thresholds)),
        n=len(values),
        exceedances=count,
        run_length=run,
        clusters=len(sizes),
        mean_cluster_size=sizes.mean(),
        cluster_sizes=np.bincount(np.minimum(sizes, 20))[1:].tolist(),
    )
    return Finding(index, [*series.notices, *observed.notices, *[few] * (len(sizes) < 20)])


def _discrepancy(modelled: ModelIndex, observed: IndexEntry | None) -> float | None:
    if observed is None or observed["error"] or modelled["error"]:
        return None
    spread = observed["upper_quartile"] - observed["lower_quartile"]
    return 1.35 * (modelled["median"] - observed["median"]) / spread if spread else None


def _skill(name: str, modelled: list[ModelIndex], observed: list[IndexEntry]) -> ModelSkill:
    known = column((entry for entry in modelled if entry["discrepancy"] is not None), "discrepancy")
    return ModelSkill(
        model=name,
        stations=len(known),
        mean_discrepancy=known.mean() if len(known) else None,
        mean_absolute_discrepancy=np.abs(known).mean() if len(known) else None,
        best_at=sum(entry.get("best_model") == name for entry in observed),
    )


def _compare(options: IndexOptions, entries: list[Any]) -> Finding[IndexOverall]:
    observed: list[IndexEntry] = [entry for entry in entries if "model" not in entry]
    modelled: list[ModelIndex] = [entry for entry in entries if "model" in entry]
    require_distinct_names(observed if modelled else [])
    by_name = {entry["name"]: entry for entry in observed}
    models: dict[str, list[ModelIndex]] = defaultdict(list)
    rivals: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for entry in modelled:
        models[entry["model"]].append(entry)
    for entry in modelled:
        alone = len(observed) == len(models[entry["model"]]) == 1
        match = observed[0] if alone else by_name.get(entry["name"])
        entry["discrepancy"] = discrepancy = _discrepancy(entry, match)
        if match and discrepancy is not None:
            rivals[match["name"]].append((abs(discrepancy), entry["model"]))
    for station in succeeded(observed) if modelled else ():
        station["best_model"] = min(rivals[station["name"]], default=(0, None))[1]
    skills = [_skill(name, own, observed) for name, own in models.items()]
    lost = list(dict.fromkeys(e["name"] for e in succeeded(modelled) if e["discrepancy"] is None))
    message = (
        f"{listing(lost)}: no discrepancy, since no observed series of that name has a θ "
        f"whose quartiles differ."
    )
    overall = IndexOverall(series=observed, comparisons=modelled, models=skills, seed=options.seed)
    return Finding(overall, [Notice("undefined_statistic", message)] * bool(lost))


ANALYSIS = Analysis(
    "extremal-index",
    IndexOptions,
    IndexResult,
    one_by_one(_estimate),
    lambda: {"series": simulated.stormy_series(memory=0.5), "threshold": {"quantile": 0.9}},
    _compare,
    inputs=IndexInputs,
    plots={"theta": plots.theta, "cluster_sizes": plots.cluster_sizes},
    mapped="theta",
    finding=findings.extremal_index,
)
