"""Measure how the extremes of each pair of stations depend on each other."""

import numpy as np

from stormtail.analyses.core.analysis import (
    Analysis,
    AnalysisContext,
    Member,
    SharedWork,
    one_by_one,
)
from stormtail.analyses.core.results import (
    Finding,
    Json,
    by_row,
    column,
    take_hidden,
    with_hidden,
)
from stormtail.analyses.core.significance import (
    mark_significance,
    unmarked,
)
from stormtail.analyses.networks import findings, plots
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

_PART_WORK = 100_000_000
"""Pairs of years times permutations in one task, which is about half a second."""


def _divide(options: DependenceOptions, entries: list[StationEntry]) -> list[Json]:
    """The pairs to test, each with its two stations' values."""
    if not options.permutations:
        return []
    network = network_of(
        [with_hidden(e, values=take_hidden({**e}, "observed")) for e in entries], 2
    )
    (a, b), known = network.places.pairs(options.max_distance), ~np.isnan(network.values)
    years = np.array([np.count_nonzero(known[i] & known[j]) for i, j in by_row(a, b)])
    remedy, work = (
        "Give a `max_distance`, or fewer `permutations`.",
        options.permutations * years**2 / 2,
    )
    require_within("permuted_terms", work.sum(), "Pairs × pairs of years × permutations", remedy)
    if years.max(initial=0) > MOST_YEARS:
        detail = f"The test takes up to {MOST_YEARS:,} years. Set `permutations` to 0."
        raise StormtailError("too_large", detail)
    tested = np.flatnonzero(years >= FEWEST_YEARS)
    numbers = np.cumsum(work[tested] + 50_000) // _PART_WORK
    parts = []
    for some in np.split(tested, np.flatnonzero(np.diff(numbers)) + 1):
        stations, pairs = np.unique([a[some], b[some]], return_inverse=True)
        parts.append(
            {"numbers": some, "pairs": pairs.reshape(2, -1), "values": network.values[stations]}
        )
    return parts


def _test_pairs(options: DependenceOptions, part: Json, _: AnalysisContext) -> list[Json]:
    values, found = np.array(part["values"], dtype=float), []
    for number, a, b in by_row(part["numbers"], *part["pairs"]):
        x, y = values[[a, b]][:, ~np.isnan(values[a] + values[b])]
        statistic, p_value = independence_test(x, y, options.permutations, options.seed)
        found.append({"number": number, "statistic": statistic, "p_value": p_value})
    return found


def _gather(
    options: DependenceOptions, entries: list[StationEntry], tested: list[Json]
) -> Finding[DependenceOverall]:
    for entry in entries:
        take_hidden(entry, "observed")
    network = network_of(entries, 2)
    a, b = network.places.pairs(options.max_distance)
    found, years = madograms(network.values, a, b, ranked=options.margins == "empirical")
    found[short := years < FEWEST_YEARS] = np.nan
    tests: list[Independence | None] = [None] * len(a)
    for test, p_value in zip(tested, column(tested, "p_value").tolist(), strict=True):
        tests[test["number"]] = Independence(statistic=test["statistic"], **unmarked(p_value))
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
    SharedWork(_divide, _test_pairs, _gather),
    plots={"coefficients": plots.coefficients},
    finding=findings.dependence,
)
