"""Make the request of the HTTP API from the arguments of a call."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from stormtail.interface.fit import Fit, Options
from stormtail.interface.fits import Fits
from stormtail.interface.frames import units_of, usual_time
from stormtail.interface.inputs import Json, any_series, as_data, by_index, is_frame, one_series
from stormtail.interface.plain import plain
from stormtail.interface.study import Study
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.fit import Definition, FitSpec, Method
from stormtail.schema.model import ModelSpec
from stormtail.schema.series import RecordKind, SeriesOptions


class FitKeywords(TypedDict, total=False):
    """Those of `fit`."""

    times: Iterable[Any] | None
    covariates: Any
    per_year: float | None
    record: RecordKind | None
    observed: Sequence[Sequence[Any]] | None
    years_observed: float | None
    units: str | None
    convert_to: str | None
    lower: Iterable[float | None] | str | None
    upper: Iterable[float | None] | str | None
    intervals: Sequence[Options] | None
    perception_thresholds: Sequence[Options] | None
    historic: Iterable[int] | None
    qualifiers: Iterable[Any] | str | None
    include_regulated: bool | None
    censor_below: float | None
    start_month: int | None
    location: str | Options | None
    scale: str | Options | None
    shape: str | Options | None
    rate: str | None
    extremal_index: float | Literal["auto"] | None
    zeros: bool
    components: Sequence[Options] | None
    tail: Literal["upper", "lower"]
    sample: Options | None
    method: Method
    prior: Options | None
    priors: Sequence[Options] | None
    sampler: Options | None
    return_periods: Iterable[float]
    at: Sequence[Options] | None
    interval: Options | None
    return_period_definition: Definition | None


class ManyKeywords(FitKeywords, total=False):
    """Those of `fit_many`."""

    value: str
    by: str | Sequence[str]
    columns: Sequence[Any] | Literal["*"]
    time: str
    where: Options
    join: Sequence[Options]
    read: Options
    stations: Any


_OF_SERIES = {*SeriesOptions.model_fields, "times", "covariates"}
_OF_SERIES |= (
    ManyKeywords.__annotations__.keys() - FitKeywords.__annotations__.keys() - {"stations"}
)


def _is_pair(item: Any) -> bool:
    """Of a name and its values."""
    return isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str)


def _given(options: Mapping[str, Any]) -> Json:
    given = {name: value for name, value in options.items() if value is not None}
    if is_frame(covariates := given.get("covariates")) or hasattr(covariates, "data_vars"):
        given["covariates"] = dict(given["covariates"])
    elif isinstance(covariates, list | tuple) and covariates and all(map(_is_pair, covariates)):
        given["covariates"] = dict(covariates)
    elif getattr(covariates, "ndim", None) == 1 and getattr(covariates, "name", None):
        given["covariates"] = {given["covariates"].name: covariates}
    return given


def _require_named(covariates: Any) -> None:
    if not isinstance(covariates, Mapping):
        detail = 'Give the `covariates` their names, as in {"nao": values}, or give a DataFrame.'
        raise StormtailError("invalid_request", detail)


def _fit_request(distribution: str, options: Json, known: Iterable[str], usual: str) -> Json:
    """All but the series. `usual` is the interval where none is asked for and the model allows it."""
    for name in options.keys() - set(known):
        raise TypeError(f"There is no argument {quote(name)}. {suggest(name, known)}")
    _require_named(options.get("covariates", {}))
    request = plain({name: options[name] for name in FitSpec.model_fields if name in options})
    model = plain({name: options[name] for name in ModelSpec.model_fields if name in options})
    return _preferring(request | {"model": {"distribution": distribution, **model}}, usual)


def _preferring(request: Json, usual: str) -> Json:
    interval = request.get("interval", {})
    return request | {
        "interval": {"preferred": usual, **interval} if isinstance(interval, Mapping) else interval
    }


def fit_request(values: Any, distribution: str, keywords: Mapping[str, Any]) -> Json:
    options = _given(keywords)
    request = _fit_request(distribution, options, FitKeywords.__annotations__, "delta")
    own = {name: value for name, value in options.items() if name in _OF_SERIES}
    return request | {"series": one_series(values, own, request.get("sample"))}


def batch_request(data: Any, distribution: str, keywords: Mapping[str, Any]) -> Json:
    options = _given(keywords)
    request = _fit_request(distribution, options, ManyKeywords.__annotations__, "profile")
    series = _series(
        data,
        {name: value for name, value in options.items() if name in _OF_SERIES},
        request.get("sample"),
    )
    single = isinstance(series, dict) and (
        "values" in series or ("value" in series and "by" not in series)
    )
    if (
        isinstance(series, dict)
        and "dataset" in series
        and not (series.keys() & {"value", "by"} or hasattr(data, "dims"))
    ):
        series = {"columns": "*"} | series
    return (
        request
        | {"series": [series] if single else series}
        | ({"stations": options["stations"]} if "stations" in options else {})
    )


def _series(data: Any, options: Json, sample: Any) -> Any:
    if "times" in options and is_frame(data):
        if len(times := plain(options.pop("times"))) != len(data):
            detail = f"`times` has {len(times):,} items for {len(data):,} rows. Give one for each."
            raise StormtailError("invalid_request", detail)
        options = by_index(options, data)
        data, options["time"] = data.assign(**{"<time>": times}), "<time>"
    return any_series(data, options, sample)


def _of_usgs_peaks(data: Any, given: Json) -> Json:
    """What was read from a peak file means what the file itself would."""
    attrs = getattr(data, "attrs", {})
    if not str(attrs.get("format")).startswith("usgs") or attrs.get("measurement") != "peak_va":
        return {}
    usual: Json = {"start_month": 10}
    if is_frame(data) and "peak_va" in data and "columns" not in given:
        usual["value"] = "peak_va"
        usual |= {"qualifiers": "peak_cd"} if "peak_cd" in data else {}
        usual |= {"by": ["site_no"]} if "site_no" in data and data["site_no"].nunique() > 1 else {}
    return usual


def _as_long_frame(array: Any) -> Any:
    if hasattr(array, "data_vars"):
        detail = "Choose the variable of the Dataset that holds the forecast."
        raise StormtailError("invalid_request", detail)
    frame = array.to_dataframe(array.name or "value").reset_index()
    frame.attrs["units"] = {array.name or "value": units_of(array, array.name)}
    return frame


def analysis_request(kind: str, data: Any, keywords: Mapping[str, Any]) -> tuple[str, Json]:
    """Also gives the kind as the API spells it. An analysis' own options outrank those of a series."""
    from stormtail.analyses import ANALYSES
    from stormtail.analyses.core.requests import LevelOptions

    if (analysis := ANALYSES.get(kind.replace("_", "-"))) is None:
        raise StormtailError(
            "not_found", f"There is no analysis {quote(kind)}. {suggest(kind, ANALYSES)}"
        )
    options, fields = (
        _given(keywords),
        {*analysis.options.model_fields, *analysis.inputs.model_fields},
    )
    own = {
        name: options.pop(name) for name in [*options] if name in {*_OF_SERIES, "member"} - fields
    }
    if isinstance(options.get("covariates"), Mapping):  # they are both sent and named
        own["covariates"], options["covariates"] = options["covariates"], [*options["covariates"]]
    if analysis.kind == "bulletin17c":
        own = _of_usgs_peaks(data, own) | own
    if issubclass(analysis.options, LevelOptions):
        options = _preferring(options, "profile")
    if isinstance(data, Fit | Fits | Study):
        options["fit" if isinstance(data, Fit) else "batch"] = data
    elif data is not None and "forecast" in fields:
        data = _as_long_frame(data) if hasattr(data, "dims") else data
        data = as_data(data, own.pop("time", None) or usual_time(data)) if is_frame(data) else data
        by = {"by": [own["by"]]} if isinstance(own.get("by"), str) else {}
        options["forecast"] = (
            data
            if isinstance(data, list)
            else {"dataset": Path(data) if isinstance(data, str) else data, **own, **by}
        )
    elif data is not None:
        options["series"] = _series(
            data, own | _given(options.pop("series", {})), options.get("sample")
        )
    else:
        options |= own  # which the analysis will refuse by name
    return analysis.kind, options
