"""A smooth surface of GEV parameters. Each chunk finds its stations' maxima, and one part fits them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.analyses.core.analysis import (
    Analysis,
    AnalysisContext,
    Findings,
    Member,
    Owner,
    SharedWork,
    one_by_one,
)
from stormtail.analyses.core.annual import AnnualRecord, in_common_years, joined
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
from stormtail.analyses.pooling import findings, surface_plots
from stormtail.analyses.pooling.levels import level_rows_of, own_warnings
from stormtail.analyses.pooling.surface_fit import Surface
from stormtail.analyses.pooling.surface_schema import (
    COORDINATES,
    LeftOut,
    SurfaceFindings,
    SurfaceOptions,
    SurfaceOverall,
    SurfaceResult,
    Validation,
    lacking_covariates,
)
from stormtail.data import simulated
from stormtail.data.places import Places
from stormtail.data.series.suspect import suspects
from stormtail.data.series.units import commonest_units, in_units
from stormtail.data.tables.sites import read_covariates
from stormtail.models.design.threshold import draw_sample
from stormtail.numerics.arrays import finite_or_none
from stormtail.prediction import conditions
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.limits import require_within
from stormtail.schema.results import At

_GRID = 50


def _stations(
    options: SurfaceOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    needed, lower = options.covariates, options.model.tail == "lower"
    covariates = read_covariates(options.stations, context.store, needed)

    def station(_: SurfaceOptions, member: Member, __: AnalysisContext) -> Finding[SurfaceFindings]:
        if not member.site.keys() & COORDINATES:
            raise StormtailError(
                "not_found", "It has no place. Add it to `stations`, by the same name."
            )
        own = covariates.get(member.name, {})
        if lacking := [name for name in needed if name not in own]:
            raise lacking_covariates(member.name, lacking)
        record = AnnualRecord.of(draw_sample(member.series, options.sample, lower), lower)
        require_usable(record.values, 1, varied=len(record.values) >= 5)
        if not record.dated:
            raise StormtailError(
                "invalid_request", "Stations share the storms of a year. Give it `times`."
            )
        return Finding(
            with_hidden(
                SurfaceFindings(n=len(record.values)), record=record._asdict(), covariates=own
            ),
            record.notices,
        )

    return one_by_one(station)(options, members, context)


def _divide(options: SurfaceOptions, entries: list[Any]) -> list[Json]:
    usable(entries, 2)
    stations = [
        {
            "owner": (k, entry["name"], site_of(entry)),
            "record": entry["_record"],
            "covariates": entry["_covariates"],
        }
        for k, entry in enumerate(entries)
        if not entry["error"]
    ]
    require_within(
        "pooled_stations", len(stations), "The number of stations", "Fit a smaller area."
    )
    return [{"stations": stations, "members": len(entries)}]


def _grid(stations: Sequence[At]) -> dict[str, At]:
    places = Places.of(stations)
    xs, ys = (np.linspace(axis.min(), axis.max(), _GRID).tolist() for axis in places.unbroken.T)
    return {
        f"grid {i + 1}, {j + 1}": dict(zip(places.axes, (x, y), strict=True))
        for j, y in enumerate(ys)
        for i, x in enumerate(xs)
    }


def _at_places(surface: Surface, places: Sequence[At]) -> list[Json]:
    own, plan = surface.fitted.predictor, surface.plan
    years, rows = surface.years(places), surface.rows(places)
    natural = own.layout.natural(own.layout.theta(years.columns[:, 0], own.coefficients[None]))
    return [
        {
            "parameters": dict(zip(natural, parameters, strict=True)),
            "return_levels": level_rows_of(plan.spec.return_periods, figures, row),
            "warnings": conditions.extrapolation(own.layout, [place | row]),
        }
        for place, row, parameters, figures in zip(
            places,
            rows,
            finite_or_none(np.vstack(list(natural.values())).T),
            own.estimate(years, plan.rates, plan.interval.level).rows(),
            strict=True,
        )
    ]


def _at_points(options: SurfaceOptions, surface: Surface, context: AnalysisContext) -> list[Json]:
    points = options.places(context.store) or (
        {} if options.covariates else _grid(surface.stations)
    )
    needed = {*surface.plan.model.variables} - {"year"}
    for name, place in points.items():
        if lacking := sorted(needed - place.keys()):
            raise lacking_covariates(name, lacking).within("points")
    found = _at_places(surface, list(points.values())) if points else []
    return [
        {"name": name, **site_of(place), "error": None, **own}
        for (name, place), own in zip(points.items(), found, strict=True)
    ]


def _wild(records: Sequence[AnnualRecord]) -> dict[int, StormtailError]:
    """One value that is far from those of every station would bend the whole surface."""
    if not records:
        return {}
    sample, owners = joined(records, {})
    values, far = sample.values, suspects(sample.values)
    # A real storm may be suspect too, but it is not ten times beyond all the others.
    distances = np.abs(values - np.median(values))
    reach = np.delete(distances, far).max()
    far = far[
        (distances[far] > 10 * reach) | ((values[far] < 0) & (np.delete(values, far) >= 0).all())
    ]
    return {
        int(owners[row]): StormtailError(
            "outside_support",
            f"Its {values[row]:.10g} in {sample.describe(row)} is far from the values of all "
            "stations. Mark it as missing or, if it is real, fit this station alone.",
        )
        for row in far.tolist()
    }


def _alike(options: SurfaceOptions, stations: list[Json]) -> tuple[list[Json], list[Json]]:
    """The stations that can be fitted together, in the commonest units, and the others' errors."""
    axes = Places.of([station["owner"][2] for station in stations]).axes
    needed = {*axes, *options.plan(axes).model.variables} & {*COORDINATES}
    units = commonest_units(station["record"]["units"] for station in stations)
    kept: list[Json] = []
    failed: list[Json] = []
    for station in stations:
        owner, record = Owner(*station["owner"]), AnnualRecord.read(station["record"])
        try:
            if lacking := sorted(needed - owner.site.keys()):
                raise lacking_covariates(owner.name, lacking)
            record = record._replace(
                values=in_units(record.values, record.units, units), units=units
            )
            kept.append(
                {"owner": owner, "record": record, "place": station["covariates"] | owner.site}
            )
        except StormtailError as error:
            failed.append({"position": owner.position, "error": failure(error)})
    wild = _wild([station["record"] for station in kept])
    failed += [{"position": kept[k]["owner"].position, "error": failure(wild[k])} for k in wild]
    kept = [station for k, station in enumerate(kept) if k not in wild]
    if len(kept) < 2:
        raise StormtailError(**failed[0]["error"])
    return kept, failed


def _work(options: SurfaceOptions, part: Json, context: AnalysisContext) -> list[Json]:
    kept, failed = _alike(options, part["stations"])
    owners, records, places = (
        [station[key] for station in kept] for key in ("owner", "record", "place")
    )
    records = in_common_years(records)
    plan, folds = options.plan(Places.of(places).axes), min(options.folds or 0, len(kept))
    surface = Surface.fit(plan, records, places, folds)
    result, found = surface.fitted.result, _at_places(surface, places)
    notices = [notice for notice in result.warnings if notice.code != "default_place"]
    interval = replace(result.interval, advice=options.interval.advice)
    fits, of_station = surface.station_fits(interval)
    for entry, owner, fit, record in zip(found, owners, fits, records, strict=True):
        entry |= {"position": owner.position, "fit": context.keep(owner, 0, fit, of_station.filled)}
        entry["warnings"] = own_warnings(fit, record.notices)
    validation: list[Validation] = []
    if folds:
        levels, validation = surface.validate(folds)
        for entry, own in zip(found, levels.tolist(), strict=True):
            entry["left_out"] = [
                LeftOut(period=t, level=x) for t, x in zip(options.return_periods, own, strict=True)
            ]
        if lost := [owners[k].name for k in np.flatnonzero(np.isnan(levels.sum(axis=1)))]:
            message = f"The validation leaves out {listing(lost)}, without which the fit failed."
            notices.append(Notice("undefined_level", message))
    smooth = tuple(spline.term for spline in result.splines)
    overall = SurfaceOverall(
        n=result.n,
        units=result.units,
        log_likelihood=result.log_likelihood,
        degrees_of_freedom=result.degrees_of_freedom,
        coefficients=[row for row in result.coefficients if not row.term.startswith(smooth)],
        splines=result.splines,
        interval=interval,
        fit=context.keep(Owner(part["members"], "", {}), 0, surface.member, plan.filled),
        points=_at_points(options, surface, context),  # type: ignore[typeddict-item]
        validation=validation,
    )
    return [{"overall": overall, "warnings": notices, "stations": found + failed}]


def _can_draw(name: str, result: Json) -> bool:
    """A list of jobs has each result without its rows."""
    return name != "validation" or bool(result["validation"]) or name in result.get("truncated", ())


def _gather(
    options: SurfaceOptions, entries: list[Any], found: list[Json]
) -> Finding[SurfaceOverall]:
    (whole,) = found
    for station in whole["stations"]:
        entry = entries[station.pop("position")]
        entry |= station | {"warnings": entry["warnings"] + station.get("warnings", [])}
        for name in ("record", "covariates"):
            take_hidden(entry, name)
    outside = sum(bool(point["warnings"]) for point in whole["overall"]["points"])
    message = (
        f"{outside:,} of the points lie outside the stations' outline or covariates. Each says so."
    )
    notices = [Notice("extrapolation", message)] * bool(outside and options.points)
    return Finding(whole["overall"], whole["warnings"] + notices)


ANALYSIS = Analysis(
    "surface",
    SurfaceOptions,
    SurfaceResult,
    _stations,
    lambda: (
        simulated.rain_network() | {"folds": 4, "points": [{"name": "farm", "x": 50.0, "y": 50.0}]}
    ),
    SharedWork(_divide, _work, _gather),
    plots={"map": surface_plots.level_map, "validation": surface_plots.validation},
    mapped="level",
    mapped_table="return_levels",
    own_maps=("points", "series"),
    can_draw=_can_draw,
    finding=findings.surface,
)
