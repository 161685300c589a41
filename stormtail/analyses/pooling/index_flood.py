"""Regional frequency analysis. Each chunk finds its sites' maxima, and each part fits some regions."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from stormtail.analyses.core.analysis import (
    Analysis,
    AnalysisContext,
    Member,
    Owner,
    SharedWork,
    one_by_one,
)
from stormtail.analyses.core.annual import AnnualRecord, in_common_years
from stormtail.analyses.core.results import (
    Finding,
    Json,
    failure,
    site_of,
    take_hidden,
    usable,
    with_hidden,
)
from stormtail.analyses.core.sampling_options import require_usable
from stormtail.analyses.pooling import findings, growth, region_plots
from stormtail.analyses.pooling.homogeneity import discordancies, discordancy_limit
from stormtail.analyses.pooling.index_flood_schema import (
    PoolingOptions,
    PoolingOverall,
    PoolingResult,
    SiteFindings,
)
from stormtail.analyses.pooling.levels import level_rows_of, own_warnings
from stormtail.analyses.pooling.region import FittedRegion, fit_region, site_moments
from stormtail.analyses.pooling.site_fits import site_fits
from stormtail.data import simulated
from stormtail.data.places import Places, unplaced
from stormtail.data.series.suspect import SUSPECT_ADVICE, suspects
from stormtail.models.design.threshold import draw_sample
from stormtail.numerics.arrays import Ints, finite_or_none
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.limits import require_within

_PART_VALUES = 30_000_000
"""Simulated in one task: about a second, after which other jobs get a turn."""
_UNDEFINED = Notice(
    "undefined_statistic", "Discordancy is null, since it needs five sites whose ratios differ."
)


def _site(options: PoolingOptions, member: Member, _: AnalysisContext) -> Finding[SiteFindings]:
    record = AnnualRecord.of(draw_sample(member.series, options.sample))
    require_usable(record.values, 5)
    moments = site_moments(record.values)
    if moments[0] <= 0:
        detail = (
            f"The mean is {moments[0]:.4g}, and a growth curve scales a positive one. Measure the "
            "values from a level that they stay above."
        )
        raise StormtailError("outside_support", detail)
    l_cv, l_skewness, l_kurtosis = growth.ratios_of(moments).tolist()
    found = SiteFindings(
        n=len(record.values),
        units=record.units,
        index=moments[0],
        l_cv=l_cv,
        l_skewness=l_skewness,
        l_kurtosis=l_kurtosis,
    )
    return Finding(with_hidden(found, record=record._asdict()), record.notices)


def _nearest(places: Places, target: int, sizes: Ints, wanted: int) -> list[int]:
    """The gauges come first among the places. A gauge is its own nearest."""
    gauges = np.arange(len(sizes))
    distances = np.where(gauges == target, -1.0, places.distances(np.array([target]), gauges))
    order = np.argsort(distances, kind="stable")[: np.count_nonzero(places.known[gauges])]
    return cast(
        list[int],
        order[: max(int(np.searchsorted(np.cumsum(sizes[order]), wanted)) + 1, 2)].tolist(),
    )


def _divide(options: PoolingOptions, entries: list[Any]) -> list[Json]:
    """Each part holds some regions with the places that they serve, and the records that they need."""
    gauges, first = usable(entries, 2), len(entries)
    positions = [k for k, entry in enumerate(entries) if not entry["error"]]
    places: list[Json] = [
        {"owner": (position, entry["name"], site_of(entry)), "gauge": k}
        for k, (position, entry) in enumerate(zip(positions, gauges, strict=True))
    ]
    places += [
        {"owner": (first + k, p.name, p.site), "ungauged": k}
        for k, p in enumerate(options.ungauged)
    ]
    sizes, repeats = (
        np.array([entry["n"] for entry in gauges]),
        options.simulations + options.interval.replicates,
    )
    require_within(
        "pooled_stations", len(gauges), "The number of sites", "Send one region at a time."
    )
    regions: list[Json] = [{"members": list(range(len(gauges))), "places": places}]
    if options.influence:
        where = Places.of([cast(Json, place["owner"][2]) for place in places])
        if where.known[: len(gauges)].sum() < 2:
            raise unplaced("`influence`")
        regions = [
            {
                "members": _nearest(where, k, sizes, options.influence.station_years),
                "places": [places[k]],
            }
            for k in np.flatnonzero(where.known).tolist()
        ]
    widest = max(len(region["members"]) + len(region["places"]) for region in regions) / 2
    require_within(
        "pooled_replicates",
        widest * max(options.simulations, options.interval.replicates),
        "Sites × replicates",
        "Ask for fewer.",
    )
    work = np.cumsum([(sizes[region["members"]].sum() + 1_000) * repeats for region in regions])
    require_within(
        "pooled_values", work[-1], "Simulated values", "Ask for fewer, or for smaller regions."
    )
    parts: dict[int, Json] = {}
    for number, region in zip((work // _PART_VALUES).tolist(), regions, strict=True):
        part = parts.setdefault(number, {"regions": [], "records": {}})
        region["members"] = [gauges[k]["name"] for k in region["members"]]
        part["regions"].append(region)
    by_name = {entry["name"]: entry["_record"] for entry in gauges}
    for part in parts.values():
        part["records"] = {
            name: by_name[name] for region in part["regions"] for name in region["members"]
        }
    return list(parts.values())


def _work(options: PoolingOptions, part: Json, context: AnalysisContext) -> list[Json]:
    records = {name: AnnualRecord.read(record) for name, record in part["records"].items()}
    found: list[Json] = []
    for asked in part["regions"]:
        names, places = asked["members"], asked["places"]
        try:
            region = fit_region(options, names, in_common_years([records[n] for n in names]))
        except StormtailError as error:
            if not options.influence:
                raise
            found.append({"places": [{"position": places[0]["owner"][0], "error": failure(error)}]})
            continue
        served = _serve(options, region, places, records, context)
        found.append({"region": region.described, "warnings": region.notices, "places": served})
        found[-1]["codes"] = [notice.code for notice in region.notices]
        if not options.influence:
            found[-1]["band"] = region_plots.band_of(region, options.interval.level)
    return found


def _serve(
    options: PoolingOptions,
    region: FittedRegion,
    places: Sequence[Json],
    records: dict[str, AnnualRecord],
    context: AnalysisContext,
) -> list[Json]:
    owners = [Owner(*place["owner"]) for place in places]
    sources = [
        options.ungauged[place["ungauged"]] if "ungauged" in place else owner.name
        for place, owner in zip(places, owners, strict=True)
    ]
    fits, request = site_fits(options, region, sources, records)
    return [
        {
            "position": owner.position,
            "return_levels": level_rows_of(
                options.return_periods,
                finite_or_none(np.stack(fit.group.intervals.levels, -1)[fit.row, 0]),
            ),
            "fit": context.keep(owner, 0, fit, request),
            "warnings": own_warnings(
                fit,
                [*region.notices, *(records[source].notices if isinstance(source, str) else ())],
            ),
        }
        for owner, source, fit in zip(owners, sources, fits, strict=True)
    ]


def _mark_discordant(gauges: list[Any]) -> list[Notice]:
    ratios = np.array(
        [[entry["l_cv"], entry["l_skewness"], entry["l_kurtosis"]] for entry in gauges]
    )
    limit, found = discordancy_limit(len(gauges)), discordancies(ratios)
    for entry, discordancy in zip(gauges, found.tolist(), strict=True):
        entry |= {"discordancy": discordancy, "discordant": discordancy > limit}
        message = (
            f"Its L-moment ratios are unlike the other sites' (D = {discordancy:.2f}, above {limit:.2f}). "
            "It stays in the region. Check its record, and leave it out if it does not belong."
        )
        entry["warnings"] += [Notice("discordant_site", message)] * entry["discordant"]
    return [_UNDEFINED] * bool(np.isnan(found).any())


def _gather(
    options: PoolingOptions, entries: list[Any], regions: list[Json]
) -> Finding[PoolingOverall]:
    notices = _mark_discordant(gauges := usable(entries, 2))
    if doubted := [
        e["name"] for e in gauges if len(suspects(np.array(e["_record"]["values"], float)))
    ]:
        message = f"Far values at {listing(doubted)} bend the growth curve of every site. {SUSPECT_ADVICE}"
        notices.append(Notice("suspect_value", message))
    ungauged: list[Any] = [
        {"name": place.name, **place.site, "error": None, "index": place.index, "warnings": []}
        for place in options.ungauged
    ]
    every = entries + ungauged
    troubled: dict[str, list[str]] = {}
    for entry in gauges:
        entry["_values"] = take_hidden(entry, "record")["values"]
    for region in regions:
        for place in region["places"]:
            entry, warnings = every[place.pop("position")], place.pop("warnings", [])
            if options.influence and "region" in region:
                entry["region"], warnings = region["region"], region["warnings"] + warnings
                for code in region["codes"]:
                    troubled.setdefault(code, []).append(entry["name"])
            entry |= place | {"warnings": entry["warnings"] + warnings}
    for entry in every:
        if not entry["error"] and "fit" not in entry:
            detail = "It has no coordinates of the kind that the others have. Add it to `stations`."
            entry["error"] = failure(StormtailError("not_found", detail))
    notices += [
        Notice(code, f"This holds for the regions of {listing(names)}.")
        for code, names in troubled.items()
    ]
    whole = {} if options.influence else regions[0]
    overall = PoolingOverall(
        region=whole.get("region"),
        ungauged=ungauged,
        interval=options.interval_used(),
        seed=options.seed,
    )
    return Finding(
        with_hidden(overall, band=whole.get("band")), [*whole.get("warnings", ()), *notices]
    )


ANALYSIS = Analysis(
    "pooling",
    PoolingOptions,
    PoolingResult,
    one_by_one(_site),
    lambda: (
        simulated.rain_network()
        | {"ungauged": [{"name": "farm", "index": 60.0, "index_standard_error": 5.0}]}
    ),
    SharedWork(_divide, _work, _gather),
    plots={"l_moments": region_plots.ratio_diagram, "growth_curve": region_plots.growth_curve},
    mapped="level",
    mapped_table="return_levels",
    finding=findings.pooling,
)
