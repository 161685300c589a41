"""Each station's settings, from its override, PeakFQ's specification and the request in turn."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from stormtail.analyses.core.results import Json
from stormtail.analyses.floods.bulletin17c_schema import (
    Bulletin17COptions,
    LowFloodRule,
    Override,
    Skew,
)
from stormtail.data.series.history import History, require_ordered
from stormtail.data.series.series import Series
from stormtail.data.series.units import differ
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.schema.base import Spec, validate
from stormtail.schema.censoring import YearsKnown
from stormtail.schema.errors import Notice, StormtailError, blaming, listing, quote

_INFINITE = 1e20
_WORDS: dict[str, tuple[str, str, dict[str, str]]] = {
    "skewopt": (
        "skew",
        "option",
        {
            "station": "station",
            "weighted": "weighted",
            "regional": "regional",
            "generalized": "regional",
        },
    ),
    "weightopt": ("skew", "weighting", {"hwn": "adjusted", "inv": "inverse_mse"}),
    "lotype": ("low_floods", "method", {"mgbt": "mgbt", "none": "none", "fixed": "fixed"}),
}


class Settings(NamedTuple):
    history: History
    skew: Skew
    low_floods: LowFloodRule
    notices: tuple[Notice, ...]


def station_key(name: str) -> str:
    """A table may hold USGS's 06325500.10 as a number. But short names, as 2.1 and 2.10, stay apart."""
    whole, _, decimals = name.partition(".")
    if not whole.isdecimal():
        return name
    of_usgs = len(whole := whole.lstrip("0")) >= 7
    return f"{whole}.{decimals.rstrip('0') if of_usgs or not decimals.strip('0') else decimals}"


@dataclass(frozen=True, eq=False)
class Study:
    options: Bulletin17COptions
    lines: dict[str | None, list[Json]]
    """Of any specification, by station. Those before the first station are under None."""

    @staticmethod
    def of(options: Bulletin17COptions, store: DatasetStore) -> "Study":
        lines: dict[str | None, list[Json]] = defaultdict(list)
        if options.specification:
            dataset = Dataset.open(store, options.specification.dataset)
            fields = dataset.read_rows(
                dataset.manifest.columns, 0, dataset.manifest.bounds[-1]
            ).fields
            for cells in zip(*(field.column().tolist() for field in fields), strict=True):
                line = {field.name: cell for field, cell in zip(fields, cells, strict=True)}
                lines[line["station"]].append(line)
        whole = {line["keyword"]: line["value"] for line in lines.get(None, ())}
        sent = options.model_dump(include={"interval", "plotting_position"})
        sent |= {"interval": {"level": whole["confinterval"]}} if "confinterval" in whole else {}
        sent |= {"plotting_position": whole["plot position"]} if "plot position" in whole else {}
        with blaming("specification"):
            checked = validate(Bulletin17COptions, sent)
        return Study(
            options.model_copy(update={name: getattr(checked, name) for name in sent}), dict(lines)
        )

    @cached_property
    def stations(self) -> dict[str, str]:
        """Those of the specification, by their keys."""
        return {station_key(name): name for name in self.lines if name is not None}

    @cached_property
    def _overrides(self) -> dict[str, list[Override]]:
        found = defaultdict(list)
        for override in self.options.overrides:
            found[station_key(override.name)].append(override)
        return dict(found)

    def station_of(self, name: str, alone: bool) -> str | None:
        """The only series belongs to the only station, whatever its name."""
        only = alone and len(self.stations) == 1 and not name[:1].isdecimal()
        return next(iter(self.stations.values())) if only else self.stations.get(station_key(name))

    def settings(self, name: str, station: str | None, series: Series) -> Settings:
        history, layers = series.history or History(), []
        notices: tuple[Notice, ...] = ()
        overrides = self._overrides.get(station_key(name)) or self._overrides.get(
            station_key(station or name), []
        )
        if station:
            with blaming("specification"):
                own, span, notices = _read_station(
                    station, [*self.lines.get(None, ()), *self.lines[station]]
                )
            notices += (*_beyond_span(overrides, span), *_other_units(own, series.units))
            periods = own.perception_thresholds
            if periods and all(o.perception_thresholds is None for o in overrides):
                named = [*_years_named(overrides), *(y for p in periods for y in (p.start, p.end))]
                span = max(span[0], min(named)), min(span[1], max(named))
                history = replace(history, lenient=True)
            history, layers = replace(history, span=span), [own]
        years, skew, rule = history.years, self.options.skew, self.options.low_floods
        for layer in (*layers, *overrides):
            years = years.model_copy(update=_given(layer, YearsKnown))
            skew = skew.model_copy(update=_given(layer.skew, Skew))
            implied = {"method": layer.low_floods.chosen} if layer.low_floods.threshold else {}
            rule = rule.model_copy(update=_given(layer.low_floods, LowFloodRule) | implied)
        skew.require_whole()
        rule.require_whole()
        return Settings(
            replace(history, years=years, yearly=True, positive=True), skew, rule, notices
        )


def _years_named(overrides: list[Override]) -> Iterator[int]:
    for own in overrides:
        yield from (interval.year for interval in own.intervals or ())
        yield from (year for p in own.perception_thresholds or () for year in (p.start, p.end))


def _beyond_span(overrides: list[Override], span: tuple[float, float]) -> Iterator[Notice]:
    if years := sorted({y for y in _years_named(overrides) if not span[0] <= y <= span[1]}):
        yield Notice(
            "history_unused",
            f"The override names {listing(years)}, but only the years from the specification's "
            "BegYear to its EndYear were used. Widen those to use all of it.",
        )


def _other_units(own: Override, units: str | None) -> Iterator[Notice]:
    flows = own.intervals or own.low_floods.threshold
    flows = flows or any(0 < (p.lower or 0) < math.inf for p in own.perception_thresholds or ())
    if flows and differ(units, "ft3/s"):
        yield Notice(
            "units_conflict",
            f"The specification's flows were taken to be in {units}, like the peaks, though PeakFQ's "
            "are usually in ft3/s. If these are, leave `convert_to` out.",
        )


def _given(spec: Spec, kind: type[Spec]) -> dict[str, Any]:
    return {name: x for name in kind.model_fields if (x := getattr(spec, name)) is not None}


def _read_station(
    name: str, lines: list[Json]
) -> tuple[Override, tuple[float, float], tuple[Notice, ...]]:
    """Its settings, its first and last year, and a warning of any keywords that mean nothing here."""
    if sum(line["keyword"] == "station" for line in lines) > 1:
        raise StormtailError(
            "invalid_request", f"The station {quote(name)} has two blocks. Keep one."
        )
    sent: Json = {"name": name, "skew": {}, "low_floods": {}}
    span, ignored, intervals = [-math.inf, math.inf], [], {}
    for line in lines:
        keyword, word = line["keyword"], line["word"]
        if keyword == "pcpt_thresh":
            ends = {"lower": max(line["lower"], 0.0), "upper": _bound(line["upper"])}
            sent.setdefault("perception_thresholds", []).append(
                {"start": int(line["start"]), "end": int(line["end"]), **ends}
            )
        elif keyword in ("interval", "peak"):
            intervals[int(line["start"])] = _interval(line)
        elif keyword in ("begyear", "endyear"):
            span[keyword == "endyear"] = line["start" if keyword == "begyear" else "end"]
        elif keyword == "urb/reg":
            sent["include_regulated"] = word == "yes"
        elif found := list(_of_method(line)):
            for group, field, value in found:
                sent[group][field] = value
        elif keyword not in ("station", "analyze", "confinterval", "plot position"):
            ignored.append(keyword)
    sent["intervals"] = [{"year": year, **ends} for year, ends in intervals.items()] or None
    require_ordered(own := validate(Override, sent))
    periods = [
        period.model_copy(update={"lower": math.inf}) if period.lower == _INFINITE else period
        for period in own.perception_thresholds or ()
    ]
    message = f"The specification's {listing(list(dict.fromkeys(ignored)))} had no effect."
    notices = (Notice("ignored_settings", message),) * bool(ignored)
    return (
        own.model_copy(update={"perception_thresholds": periods or None}),
        (span[0], span[1]),
        notices,
    )


def _bound(flow: float) -> float | None:
    return flow if flow < _INFINITE else None


def _interval(line: Json) -> Json:
    if line["keyword"] == "peak":
        return {} if line["value"] < 0 else {"lower": line["value"], "upper": line["value"]}
    return {
        "lower": _bound(line["lower"]) if line["lower"] > 0 else None,
        "upper": _bound(line["upper"]),
    }


def _of_method(line: Json) -> Iterator[tuple[str, str, Any]]:
    keyword, word, value = line["keyword"], line["word"], line["value"]
    if keyword == "genskew":
        yield "skew", "regional", value
    elif keyword == "skewse":
        yield "skew", "mean_square_error", value**2 or None
    elif keyword == "lothresh":
        yield "low_floods", "threshold", value
    elif keyword in _WORDS and word in _WORDS[keyword][2]:
        group, field, meanings = _WORDS[keyword]
        yield group, field, meanings[word]
    elif keyword in _WORDS or (keyword == "analyze" and word != "ema"):
        known = list(_WORDS[keyword][2]) if keyword in _WORDS else ["ema"]
        detail = f"{keyword} {quote(word)} is not supported. Choose from: {listing(known)}."
        raise StormtailError("invalid_request", detail)
