"""The request and the result of `analyses/forecast`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from stormtail.analyses.core.columns import Measured, Years
from stormtail.analyses.core.requests import Inputs, StationFitOptions
from stormtail.analyses.core.results import Entry, Figure, Outcome, ResultPart
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.measurement import measured_columns
from stormtail.data.tables.station_names import STATION_COLUMNS
from stormtail.schema.base import Label, Number, Scalar, Spec, form, forms
from stormtail.schema.errors import StormtailError, listing
from stormtail.schema.fit import Periods
from stormtail.schema.results import At
from stormtail.schema.series import Conditions, SeriesByGroup, StoredSeries, TimeList

_MEMBER_NAMES = ("member", "realization", "ensemble_member", "ensemble", "number")
_LEAD_TIME = re.compile(
    r"(forecast[\W_]?)?(lead[\W_]?(time|days?|hours?)?|(time)?step|horizon|period)(\W.*)?"
)


class InlineForecast(Spec):
    name: Label
    """Of the station."""
    times: TimeList
    """Years, or ISO dates and times, one for each value."""
    members: Annotated[list[list[Number | None] | None], Field(max_length=10_000)]
    """For each member, a value for each time. Null is a missing value, or a missing member."""
    units: Label | None = None
    """The default is the fit's."""


class StoredForecast(Spec):
    """A long table, with a row for each station, member and time."""

    dataset: Label
    """An uploaded file."""
    value: Label | None = None
    """The column of values. It may be left out if no other column could hold them."""
    by: Annotated[list[Label], Field(min_length=1, max_length=6)] | None = None
    """The columns that name the station. The default is `location` or `station`."""
    member: Label | None = None
    """The column that names the member. The default is `member` or `realization`, if there is one."""
    where: Conditions = {}
    """Keeps the rows in which each named column has the given value."""
    units: Label | None = None
    """For values whose file gives none."""


def _station_columns(
    manifest: Manifest, by: list[str] | None, member: str | None
) -> list[str] | None:
    """In a NetCDF file `location` names a station and a member together, so it will not do."""
    if manifest.grid and member and by in (None, ["location"]):
        variables = manifest.grid["variables"]
        ensemble = next((v["dimensions"] for v in variables if v["name"] == member), ())
        places = [
            v for v in variables if v["dimensions"] and not set(ensemble) & set(v["dimensions"])
        ]
        named = [v for v in places if v["attributes"].get("cf_role") == "timeseries_id"]
        named = named or [v for v in places if manifest.column(v["name"]).type == "text"]
        axes = [v["name"] for v in places if list(v["dimensions"]) == [v["name"]]]
        if ensemble and (named or axes) and "location" not in (v["name"] for v in places):
            return [named[0]["name"]] if named else axes
    return by or next(([own.name] for n in STATION_COLUMNS if (own := manifest.find(n))), None)


def _value_column(manifest: Manifest, keys: list[str | None]) -> str:
    """Never a guess among several, since the wrong column would hide an alert."""
    taken = [manifest.find(key) for key in keys if key]
    names = [column.name for column in measured_columns(manifest.columns) if column not in taken]
    names = [name for name in names if not _LEAD_TIME.fullmatch(name.lower())]
    names = [name for name in names if name.lower() == "value"] or names
    if len(names) == 1:
        return names[0]
    detail = "Name the column of values."
    if names:
        detail = (
            f"Any of {listing(names)} could hold the forecast. Name the column of values. If each "
            "is a member, save the table with one row for each member and time."
        )
    raise StormtailError("invalid_request", detail).within("forecast.value")


def _as_series(station: Mapping[str, Any]) -> dict[str, Any]:
    """Members end to end. Where one has a wrong length there are no times, and the station fails."""
    members, times = [own for own in station["members"] if own], station["times"]
    whole = all(len(own) == len(times) for own in members)
    return {
        "name": station["name"],
        "units": station.get("units"),
        "values": [value for own in members for value in own],
        "times": times * len(members) if whole else None,
        "covariates": {"member": [k for k, own in enumerate(members) for _ in own]},
    }


class ForecastInputs(Inputs):
    forecast: Annotated[
        Annotated[list[InlineForecast], Field(min_length=1), form("list")]
        | Annotated[StoredForecast, form("stored")],
        forms(
            lambda value: "list" if isinstance(value, list) else "stored",
            'a list of stations, or {"dataset", "value", "by"}',
        ),
    ]
    """The ensemble forecast for each station."""

    @staticmethod
    def completed(body: dict[str, Any], store: DatasetStore) -> dict[str, Any]:
        if isinstance(sent := body["forecast"], list):
            return body
        manifest = store.manifest(sent["dataset"])
        usual = (name for name in _MEMBER_NAMES if manifest.find(name))
        member = (name := sent.get("member") or next(usual, None)) and manifest.column(name).name
        by = _station_columns(manifest, sent.get("by"), member)
        value = sent.get("value") or _value_column(manifest, [member, *(by or ())])
        found = {"value": value, "member": member, "by": by}
        return body | {"forecast": sent | found}

    @staticmethod
    def groups(body: Mapping[str, Any]) -> list[tuple[str | None, Any]]:
        if isinstance(sent := body["forecast"], list):
            return [(None, [_as_series(station) for station in sent])]
        return [(None, {name: x for name, x in sent.items() if name != "member" and x is not None})]

    @staticmethod
    def columns(body: Mapping[str, Any]) -> tuple[str, ...]:
        member = "member" if isinstance(sent := body["forecast"], list) else sent["member"]
        return (member,) if member else ()

    def all_series(self, store: DatasetStore) -> list[Any]:
        if isinstance(self.forecast, list):
            return []
        ((_, series),) = self.groups(
            self.completed({"forecast": self.forecast.model_dump()}, store)
        )
        return [(SeriesByGroup if "by" in series else StoredSeries).model_validate(series)]


class ForecastOptions(StationFitOptions):
    """How rare an ensemble forecast is at each station, and where it calls for an alert."""

    return_periods: Annotated[Periods, Field(min_length=1, max_length=20)] = [2.0, 5.0, 20.0]
    """In years."""
    trigger: Annotated[Number, Field(gt=0, le=1)] = 0.3
    """The share of members beyond a level that raises its alert."""
    at: Annotated[
        dict[Label, Scalar],
        BeforeValidator(lambda at: at[0] if isinstance(at, list) and len(at) == 1 else at or {}),
    ] = {}
    """Covariates. The year is that of the forecast's first time, unless it is given here."""

    def check_available(self, available: AvailableVariables) -> None:
        if available.calendar is None:
            detail = "The dataset has no times. Upload it again with the option `time`."
            raise StormtailError("invalid_request", detail).within("forecast")


class Threshold(ResultPart):
    period: Years[float]
    level: Measured[Figure]


class Step(ResultPart):
    time: int | str
    members: int
    """Those that have a value."""
    probabilities: list[Figure]
    """For each period, the share of them that is strictly beyond its level."""
    median: Measured[Figure]
    return_period: Years[Figure]
    """Of the median."""
    beyond: Literal["threshold", "endpoint"] | None
    """Why there is none: the median is too mild for a threshold model, or more extreme than the
    fitted distribution allows."""


class ForecastFindings(ResultPart, total=False):
    fit: str
    fit_warnings: list[str]
    """The codes of the fit's own warnings."""
    units: str | None
    tail: Literal["upper", "lower"]
    at: At
    thresholds: list[Threshold]
    steps: list[Step]
    peak: Step
    """Of each member's most extreme value. Its `time` is that of the highest probability."""
    alert: Years[Figure]
    """The longest period whose probability in `peak` is at least `trigger`."""


class ForecastEntry(Entry, ForecastFindings):
    pass


class AtlasUsed(ResultPart):
    name: str
    version: int


class ForecastOverall(ResultPart):
    atlas: AtlasUsed | None
    trigger: float
    alerts: int
    """The stations that have one."""


class ForecastResult(Outcome, ForecastOverall):
    series: list[ForecastEntry]
