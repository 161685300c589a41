"""`analyses/dependence`"""

from typing import Literal

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import Figure, Json, Outcome, ResultPart, records
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
    mark_significance,
)
from stormtail.analyses.networks import plots
from stormtail.analyses.networks.madogram import extremal_coefficient, madograms
from stormtail.analyses.networks.recurrence import MOST_YEARS, independence_test
from stormtail.analyses.networks.stations import (
    FEWEST_YEARS,
    MarginOptions,
    StationEntry,
    network_of,
    station,
)
from stormtail.data import simulated
from stormtail.schema.base import Positive
from stormtail.schema.errors import Notice, StormtailError, count
from stormtail.schema.fit import Repeats, Seed
from stormtail.schema.limits import require_within


class DependenceOptions(MarginOptions, SignificanceLevels):
    """How the extremes of each pair of stations depend on each other."""

    max_distance: Positive | None = None
    permutations: Repeats | Literal[0] = 1000
    """0 leaves out the test of independence."""
    seed: Seed = 0


class Independence(Significance):
    statistic: Figure


class StationPair(ResultPart):
    a: str
    b: str
    distance: Figure
    years: int
    """That both have."""
    madogram: Figure
    extremal_coefficient: Figure
    """From 1, where extremes always come together, to about 2 for independence."""
    independence: Independence | None


class DependenceResult(Outcome):
    series: list[StationEntry]
    pairs: list[StationPair]
    field: FieldCount | None
    geographic: bool
    """Distances are then great-circle kilometres."""
    seed: int


def _gather(options: DependenceOptions, entries: list[Json]) -> Json:
    observed = network_of([e | {"_values": e.pop("_observed", None)} for e in entries], 2).values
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
    tests: list[Json | None] = [None] * len(a)
    for k in np.flatnonzero(~short) if options.permutations else ():
        x, y = observed[a[k]], observed[b[k]]
        both = ~np.isnan(x + y)
        statistic, p_value = independence_test(x[both], y[both], options.permutations, options.seed)
        tests[k] = {"statistic": statistic, "p_value": p_value}
    names = np.array(network.names, dtype=object)
    message = (
        f"{count(int(short.sum()), 'pair')} share under {FEWEST_YEARS} years, so their "
        f"figures are null."
    )
    return {
        "pairs": records(
            a=names[a],
            b=names[b],
            distance=network.places.distances(a, b),
            years=years,
            madogram=found,
            extremal_coefficient=extremal_coefficient(found),
            independence=tests,
        ),
        "field": mark_significance([test for test in tests if test], options)
        if options.permutations
        else None,
        "geographic": network.places.geographic,
        "seed": options.seed,
        "warnings": [Notice("undefined_statistic", message)] * bool(short.any()),
    }


def _station(options: DependenceOptions, member: Member, context: AnalysisContext) -> Json:
    """The test of independence is on the values themselves, whatever the margins."""
    plain = station(options.model_copy(update={"margins": "empirical"}), member, context)
    own = plain if options.margins == "empirical" else station(options, member, context)
    return own | {"_observed": plain["_values"]}


ANALYSIS = Analysis(
    "dependence",
    DependenceOptions,
    DependenceResult,
    one_by_one(_station),
    simulated.rain_network,
    _gather,
    plots={"coefficients": plots.coefficients},
)
