"""Turn the data of a call into a request's `series`. Tables stand where their datasets' ids will."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from stormtail.data.series.history import ROW_FIELDS
from stormtail.data.series.iso import parse_times
from stormtail.data.series.timeline import grain_of
from stormtail.data.series.times import CALENDAR_VARIABLES, Times
from stormtail.data.tables.cell_counts import count_notices
from stormtail.data.tables.table import CellKind, Coded, Field, Table
from stormtail.interface.cubes import Cube
from stormtail.interface.doubts import warn_of
from stormtail.interface.file_warnings import with_file_warnings
from stormtail.interface.frames import (
    by_own_years,
    checked,
    field_of,
    fields_of,
    table_of,
    units_of,
    with_numbers_read,
    with_time_index,
)
from stormtail.interface.indexes import index_for, index_of, times_of
from stormtail.interface.plain import plain
from stormtail.schema.encoding import as_json
from stormtail.schema.errors import Notice, StormtailError, quote

Json = dict[str, Any]
_OF_TABLES = ("stations", "scenarios", "forecast", "specification", "points", "waves")
"""Fields that take a dataset, and so also a DataFrame or a Path."""


@dataclass(frozen=True)
class File:
    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Uploaded:
    """A dataset of a service. `info` is its reply: what was understood, and what was assumed."""

    id: str
    info: Json = field(repr=False)


Data = Table | File | Cube | Uploaded


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "iloc")


def _distinct_times(data: Any) -> Times | None:
    times = times_of(index_of(data))
    return times if times is not None and len(times.distinct()) == len(times) else None


def _own_times(data: Any, options: Json, sample: Any) -> Times | None:
    """Those of the index, unless the call could only have meant undated values."""
    named = any(name in CALENDAR_VARIABLES for name in options.get("covariates", ()))
    sized = isinstance(sample, Mapping) and sample.get("size") is not None
    return None if named or sized or "per_year" in options else _distinct_times(data)


def _positional(name: str, values: Any, size: int) -> Field:
    if len((own := field_of(name, values)).values) != size:
        detail = (
            f"{quote(name)} has {len(own.values):,} items for {size:,} rows. Give one for each, "
            "or index both by time."
        )
        raise StormtailError("invalid_request", detail)
    return own


def _covariates(
    covariates: Mapping[Any, Any], times: Times | None, size: int
) -> tuple[list[Field], list[Json]]:
    """Those that go with the rows, and joins for those that have times of their own."""
    fields: list[Field] = []
    others: dict[bytes, tuple[list[Field], Times]] = {}
    for name, values in covariates.items():
        own = None if times is None else _distinct_times(values)
        if own is None or (times is not None and np.array_equal(own.utc, times.utc)):
            fields.append(_positional(str(name), values, size))
        else:
            others.setdefault(own.utc.tobytes(), ([], own))[0].append(field_of(str(name), values))
    return fields, [{"dataset": Table(*table)} for table in others.values()]


def by_index(options: Json, data: Any) -> Json:
    """Where `times` will replace the data's own, dated covariates are matched by those first."""
    if (own := _distinct_times(data)) is None or not options.get("covariates"):
        return options
    return options | {
        "covariates": {n: _at_times(x, own) for n, x in options["covariates"].items()}
    }


def _at_times(covariate: Any, times: Times) -> Any:
    """One that is dated by its index gives its value for each of these times, or None."""
    if (own := _distinct_times(covariate)) is None:
        return covariate
    grain = grain_of(own)
    by_key = dict(zip(own.key(grain).tolist(), plain(covariate), strict=True))
    return [by_key.get(key) for key in times.key(grain).tolist()]


def of_columns(
    columns: list[Field], times: Times | None, options: Json, source: Any = None
) -> Json:
    """The rest of `options` passes through. `source` is the frame that the columns are from."""
    options, size = dict(options), len(checked(columns, times).fields[0].values)
    fields, joins = _covariates(options.pop("covariates", {}), times, size)
    for name in (name for name in ROW_FIELDS if not isinstance(options.get(name, ""), str)):
        fields.append(_positional(f"{name} of the row", options[name], size))
        options[name] = fields[-1].name
    if twice := {own.name for own in fields} & {own.name for own in columns}:
        raise StormtailError(
            "invalid_request",
            f"A series and a covariate are both named {quote(min(twice))}. Rename one.",
        )
    joins += options.pop("join", ())
    table = with_file_warnings(Table([*columns, *fields], times), source)
    return options | {"dataset": table} | ({"join": joins} if joins else {})


def one_series(values: Any, options: Json, sample: Any = None) -> Json:
    if is_frame(values) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if getattr(values, "ndim", 1) != 1:
        raise StormtailError(
            "invalid_request", "This takes one series. Choose a column, or use fit_many."
        )
    label = getattr(values, "name", None)
    known = {"name": None if label is None else str(label), "units": units_of(values, label)}
    options = {name: x for name, x in known.items() if x} | options
    of_usgs = str(getattr(values, "attrs", {}).get("format")).startswith("usgs")
    if of_usgs and options.keys() & {
        "qualifiers",
        "perception_thresholds",
        "intervals",
        "historic",
    }:
        options = {"start_month": 10} | options
    if (times := _own_times(values, options, sample)) is None:
        return plain({"values": values} | options)
    if "times" in options:
        return plain({"values": values} | by_index(options, values))
    name = options.get("name", "value")
    name = (
        f"{name} (values)"
        if name in CALENDAR_VARIABLES or name in options.get("covariates", ())
        else name
    )
    return of_columns([field_of(name, values)], times, options, values) | {"value": name}


def _of_frame(frame: Any, options: Json, sample: Any) -> Json:
    time = options.pop("time", None)
    if "by" in options:
        table = table_of(frame, time)
        series = of_columns([*table.fields], table.times, options, frame)
        whole = series["dataset"].noting(*table.notices)
        whole = replace(whole, caveats=(*table.caveats, *whole.caveats))
        return _with_value(series | {"dataset": whole}, table)
    frame = with_time_index(frame, time, by_year=False)
    if _own_times(yearly := by_own_years(frame), options, sample) is not None:
        frame = yearly
    (fields, notices), counts = fields_of(frame), Counter[CellKind]()
    if any(isinstance(own.values, Coded) for own in fields) and not options.keys() & {
        "value",
        "where",
    }:
        fields, counts = with_numbers_read(fields)
    series = of_columns(fields, _own_times(frame, options, sample), options, frame)
    series["dataset"] = series["dataset"].noting(*notices, *count_notices(counts))
    if "value" in series:
        return series
    added = len(series["dataset"].fields) > len(fields)
    own = [field.name for field in fields if not isinstance(field.values, Coded)] if added else "*"
    chosen = series.get("columns", own)
    return series | {"columns": chosen if chosen == "*" else [*map(str, chosen)]}


def _with_value(series: Json, table: Table) -> Json:
    numbers = [
        f.name
        for f in table.fields
        if not isinstance(f.values, Coded) and f.name not in series["by"]
    ]
    if "value" not in series and len(numbers) != 1:
        raise StormtailError("invalid_request", "Name the column of values with `value`.")
    return series if "value" in series else series | {"value": numbers[0]}


def joined(options: Json, times: Times | None) -> Json:
    """For data whose rows are not at hand, so that every covariate must be matched by time."""
    options = dict(options)
    covariates, joins = options.pop("covariates", {}), list(options.pop("join", ()))
    if times is None and any(_distinct_times(values) is None for values in covariates.values()):
        raise StormtailError(
            "invalid_request", "Index the `covariates` by time, so that they can be matched."
        )
    fields, others = _covariates(
        covariates, times or Times(np.empty(0, np.int64)), len(times or ())
    )
    joins += others + [{"dataset": Table(fields, times)}] * bool(fields)
    return options | ({"join": joins} if joins else {})


def _with_times(array: Any, times: Any) -> Any:
    given = parse_times(plain(times))
    if array.sizes.get("time") != len(given):
        detail = (
            f"`times` has {len(given):,} items, so the DataArray needs a dimension `time` as long."
        )
        raise StormtailError("invalid_request", detail)
    index = index_for(given, "time")
    return array.drop_vars("time", errors="ignore").assign_coords({index.name: ("time", index)})


def any_series(data: Any, options: Json, sample: Any = None) -> Any:
    """Of whatever `fit_many` and `analyse` take. `options` are those of the series."""
    options = options | ({"by": [options["by"]]} if isinstance(options.get("by"), str) else {})
    if isinstance(data, str | os.PathLike | Uploaded):
        source = data if isinstance(data, Uploaded) else File(Path(data), options.get("read", {}))
        return joined({name: x for name, x in options.items() if name != "read"}, None) | {
            "dataset": source
        }
    if is_frame(data):
        return _of_frame(data, dict(options), sample)
    if hasattr(data, "dims") and getattr(data, "ndim", 0) > 1:
        if "times" in options:
            data = _with_times(data, options.pop("times"))
        cube = Cube.of(data)
        return options | {
            "dataset": cube if _own_times(data, options, sample) else replace(cube, times=None)
        }
    if isinstance(data, Mapping) and data.keys() & {"values", "dataset"}:
        return {**data, **options}
    if isinstance(data, Mapping):
        return [
            one_series(values, options | {"name": str(name)}, sample)
            for name, values in data.items()
        ]
    if getattr(data, "ndim", 1) > 1 or hasattr(data, "data_vars"):
        raise StormtailError(
            "invalid_request", "Give a DataFrame with a column for each series, or a DataArray."
        )
    if getattr(index_of(data), "nlevels", 1) > 1 and "times" not in options:
        raise StormtailError(
            "invalid_request",
            "The index has several levels, so this may be several series. Use `unstack` to give "
            "each a column, or `to_frame` with `by`.",
        )
    if isinstance(data, list | tuple) and data and hasattr(data[0], "__len__"):
        return [any_series(own, options, sample) for own in data]
    return one_series(data, options, sample)


def as_data(value: Any, time: str | None = None) -> Any:
    if is_frame(value):
        return with_file_warnings(table_of(value, time), value)
    return File(Path(value)) if isinstance(value, os.PathLike) else value


def resolved(value: Any, add: Callable[[Data], Uploaded], key: str | None = None) -> Any:
    """The request as JSON, with each table, file or cube replaced by the id that `add` gives it."""
    if key in _OF_TABLES and (is_frame(value) or isinstance(value, os.PathLike | Uploaded)):
        value = {"dataset": value}
    if key == "series" and hasattr(value, "ndim"):
        value = any_series(value, {})
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        return [resolved(item, add, key) for item in value]
    if not isinstance(value, Mapping) or (key == "series" and "values" in value):
        return plain(value)
    if isinstance(data := as_data(value.get("dataset")), Cube):
        value = joined(dict(value), data.times) | {"value": "value", "by": ["location"]}
    found = {name: resolved(item, add, name) for name, item in value.items() if name != "dataset"}
    if not isinstance(data, Data):
        return found if data is None else found | {"dataset": data}
    dataset = add(data)
    if isinstance(data, File | Cube):  # as `read` would, but a cube's layout is our own doing
        every = (Notice(**own) for own in as_json(dataset.info["warnings"]))
        warn_of(own for own in every if isinstance(data, File) or own.code == "infinite_values")
    if key == "series" and not found.keys() & {"value", "columns"}:
        found["value"] = dataset.info["measurement"] or "value"
    return found | {"dataset": dataset.id}


def cube_in(request: Json) -> Cube | None:
    data = request["series"].get("dataset") if isinstance(request["series"], dict) else None
    return data if isinstance(data, Cube) else None
