"""Measure how the extremes of each pair of stations depend on each other."""

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Finding,
    take_hidden,
    with_hidden,
)
from stormtail.analyses.core.significance import (
    mark_significance,
    unmarked,
)
from stormtail.analyses.networks import plots
from stormtail.analyses.networks.dependence_schema import (
    DependenceOptions,
    DependenceOverall,
    DependenceResult,
    Independence,
    StationPair,
)
from stormtail.analyses.networks.madogram import extremal_coefficient, madograms
from stormtail.analyses.networks.recurrence import MOST_YEARS, independence_test
from stormtail.analyses.networks.stations import (
    FEWEST_YEARS,
    StationEntry,
    StationFindings,
    network_of,
    station,
)
from stormtail.data import simulated
from stormtail.schema.errors import Notice, StormtailError, count
from stormtail.schema.limits import require_within


def _gather(options: DependenceOptions, entries: list[StationEntry]) -> Finding[DependenceOverall]:
    observed = network_of(
        [with_hidden(e, values=take_hidden(e, "observed")) for e in entries], 2
    ).values
    network = network_of(entries, 2)
    a, b = network.places.pairs(options.max_distance)
    found, years = madograms(network.values, a, b, ranked=options.margins == "empirical")
    found[short := years < FEWEST_YEARS] = np.nan
    remedy = "Give a `max_distance`, or fewer `permutations`."
    work = float(options.permutations * (years**2).sum() / 2)
    require_within("permuted_terms", work, "Pairs × pairs of years × permutations", remedy)
    if options.permutations and years.max(initial=0) > MOST_YEARS:
        raise StormtailError(
            "too_large", f"The test takes up to {MOST_YEARS:,} years. Set `permutations` to 0."
        )
    tests: list[Independence | None] = [None] * len(a)
    for k in np.flatnonzero(~short) if options.permutations else ():
        x, y = observed[a[k]], observed[b[k]]
        both = ~np.isnan(x + y)
        statistic, p_value = independence_test(x[both], y[both], options.permutations, options.seed)
        tests[k] = Independence(statistic=statistic, **unmarked(p_value))
    message = (
        f"{count(int(short.sum()), 'pair')} share under {FEWEST_YEARS} years, so their "
        f"figures are null."
    )
    distances, coefficients = network.places.distances(a, b), extremal_coefficient(found)
    pairs = [
        StationPair(
            a=network.names[a[k]],
            b=network.names[b[k]],
            distance=distances[k],
            years=years[k],
            madogram=found[k],
            extremal_coefficient=coefficients[k],
            independence=test,
        )
        for k, test in enumerate(tests)
    ]
    field = mark_significance([t for t in tests if t], options) if options.permutations else None
    overall = DependenceOverall(
        pairs=pairs, field=field, geographic=network.places.geographic, seed=options.seed
    )
    return Finding(overall, [Notice("undefined_statistic", message)] * bool(short.any()))


def _station(
    options: DependenceOptions, member: Member, context: AnalysisContext
) -> Finding[StationFindings]:
    """The test of independence is on the values themselves, whatever the margins."""
    plain = station(options.model_copy(update={"margins": "empirical"}), member, context)
    own = plain if options.margins == "empirical" else station(options, member, context)
    observed = take_hidden({**plain.fields}, "values")
    return Finding(with_hidden(own.fields, observed=observed), own.warnings)


ANALYSIS = Analysis(
    "dependence",
    DependenceOptions,
    DependenceResult,
    one_by_one(_station),
    simulated.rain_network,
    _gather,
    plots={"coefficients": plots.coefficients},
)
