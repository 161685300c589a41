"""The fits of many series, wherever they were made."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Protocol, get_args

import numpy as np

from stormtail.interface.cubes import Cube
from stormtail.interface.fit import Fit
from stormtail.interface.frames import frame_of_sheet
from stormtail.interface.result import Shown, Source
from stormtail.interface.summary import Summary
from stormtail.reports import cf
from stormtail.reports.batch_rows import level_columns, level_names_of
from stormtail.reports.sheet import Sheet
from stormtail.schema.errors import ErrorCode, Notice, StormtailError, quote, suggest
from stormtail.schema.wording import rounded

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_STATUSES = ("succeeded", *get_args(ErrorCode))
_SHOWN = 8


class FitsSource(Source, Protocol):
    @property
    def names(self) -> list[str]: ...

    def sheet(self) -> Sheet: ...

    def member(self, position: int) -> Fit: ...

    def warnings(self) -> list[Notice]: ...


def _no_levels(sheet: Sheet) -> dict[str, Any]:
    """The columns of levels that were asked for, where no series has a fit."""
    request = sheet.request or {}
    periods, rows = request.get("return_periods", ()), request.get("at") or [{}]
    names = level_names_of([{"period": period, "at": at} for at in rows for period in periods])
    ends = ("", "_se", "_lower", "_upper")
    return {name + end: np.full(sheet.rows, np.nan) for name in names for end in ends}


class Fits(Shown, Mapping[str, Fit]):
    """What `fit_many` returns: a mapping from names to fits. One that failed raises its error."""

    _source: FitsSource
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, source: FitsSource, cube: Cube | None = None) -> None:
        self._source, self._cube = source, cube

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: k for k, name in reversed(list(enumerate(self._source.names)))}

    def __len__(self) -> int:
        return len(self._source.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._source.names)

    def __contains__(self, name: object) -> bool:
        return str(name) in self._positions

    def __getitem__(self, name: object) -> Fit:
        if name not in self:
            raise KeyError(
                f"There is no series {quote(name)}. {suggest(str(name), self._source.names[:2000])}"
            )
        return self._source.member(self._positions[str(name)])

    @cached_property
    def warnings(self) -> list[Notice]:
        """Each kind of warning or failure once, with the number of series that have it."""
        return self._source.warnings()

    def to_pandas(self) -> "pd.DataFrame":
        """The batch's export, indexed by name."""
        return frame_of_sheet(self._source.sheet()).set_index("name")

    def to_xarray(self) -> "xr.Dataset":
        """On the input's own dimensions, or else along `name`. A cell without a fit is NaN."""
        import xarray as xr

        sheet, cube = self._source.sheet(), self._cube
        data = cf.columns_of(sheet, sheet.rows, by_cell=False)
        axes, levels = cf.by_period(data if level_columns(data) else _no_levels(sheet), sheet)
        if cube and (taken := axes.keys() & {*cube.coordinates, *cube.dimensions}):
            detail = f"The levels need the name {quote(min(taken))}. Rename that dimension of the DataArray."
            raise StormtailError("invalid_request", detail)
        dimensions, shape = (cube.dimensions, cube.shape) if cube else (("name",), (sheet.rows,))
        places = {
            n: (dimensions, data.pop(n), cf.attributes_of(n, sheet))
            for n in ("name", "lon", "lat", "x", "y")
            if n in data
        }
        found = xr.Dataset(
            coords=cube.coordinates if cube else places, attrs=cf.global_attributes(sheet)
        )
        found = found.assign_coords({name: tuple(axis) for name, axis in axes.items()})
        for name, level in levels.items():
            values = np.moveaxis(level.values, -1, 0).reshape(*shape, *level.values.shape[:-1])
            found[name] = ((*dimensions, *level.dimensions), values, level.attributes)
        codes = np.array([_STATUSES.index(code or "succeeded") for code in data["error"]], np.int8)
        meanings = {
            "flag_values": np.arange(len(_STATUSES), dtype=np.int8),
            "flag_meanings": " ".join(_STATUSES),
        }
        found["status"] = (
            dimensions,
            codes.reshape(shape),
            {"long_name": "outcome of the fit", **meanings},
        )
        for name in (
            name
            for name in data
            if name not in ("id", "status", "error") and not name.startswith("level_")
        ):
            if (own := cf.legal_name(name)) not in found.variables:
                found[own] = (dimensions, data[name].reshape(shape), cf.attributes_of(name, sheet))
        return found

    def _summary(self) -> Summary:
        sheet = self._source.sheet()
        rows = list(chain.from_iterable(sheet.pages))
        levels, fitted = level_columns(sheet.columns)[-2:], sum(not row["error"] for row in rows)

        def cell(row: Mapping[str, Any], name: str) -> str:
            level, lower, upper = (
                rounded(row.get(name + end), row.get(f"{name}_se"))
                for end in ("", "_lower", "_upper")
            )
            return row["error"] or f"{level} ({lower} to {upper})"

        def label(row: Mapping[str, Any]) -> str:
            """A row has units only where those of the series differ."""
            return (
                f"{row['name']} ({row['units']})"
                if "units" in sheet.columns and row.get("units")
                else str(row["name"])
            )

        table = [
            ["Series", *levels],
            *([label(row), *(cell(row, name) for name in levels)] for row in islice(rows, _SHOWN)),
        ]
        more = f" The first {_SHOWN} are shown, and to_pandas() has all." * (len(rows) > _SHOWN)
        return Summary(
            [f"{fitted:,} of {len(rows):,} series were fitted.{more}"], [table], self.warnings
        )
