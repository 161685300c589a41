"""Exports open in other people's tools."""

import io
import json
import re

import numpy as np
import pyarrow.parquet as pq
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite

from stormtail.data import simulated
from tests.support import csv_rows, example_of, upload

GUMBEL = {"distribution": "gumbel"}
GRID = {"lat": [50.0, 51], "lon": [1.0, 2, 3]}


def cf_errors(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.8"])["cf:1.8"]
    assert not crashes
    assert results
    failed = (own for own in results if own.value is False or np.ptp(np.array(own.value, int)))
    return [own.msgs for own in failed]


@pytest.mark.parametrize("gridded", [True, False])
def test_an_export_keeps_every_condition_and_follows_the_cf_conventions(local, tmp_path, gridded):
    rain = np.random.default_rng(2).gumbel(40, 8, (40, 2, 3))
    axes = {
        "time": xr.date_range("1980", periods=40, freq="YS"),
        "lat": [50.0, 51],
        "lon": [1.0, 2, 3],
    }
    cube = xr.DataArray(rain, axes, name="rain", attrs={"units": "mm"})
    cube.to_netcdf(tmp_path / "in.nc")
    content = (tmp_path / "in.nc").read_bytes() if gridded else cube.to_dataframe().to_csv()
    series = {"dataset": upload(local, content)["id"], "value": "rain", "by": ["lat", "lon"]}
    request = {
        "series": series | {"units": "mm"},
        "model": GUMBEL | {"location": "~ year"},
        "return_periods": [100],
        "at": [{"year": 2020}, {"year": 2050}],
    }
    path = f"/v1/batches/{local.finish('/v1/batches', request)['id']}"
    last = csv_rows(local.client.get(f"{path}/results.csv"))[-1]
    assert sorted(last[name] for name in last if re.fullmatch(r"at\d*_year", name)) == [
        "2020",
        "2050",
    ]
    (file := tmp_path / "out.nc").write_bytes(local.client.get(f"{path}/results.nc").content)
    assert cf_errors(file) == []
    with xr.open_dataset(file) as found:
        levels = found["return_level"].sel(period=100)
        assert (levels.units, {"lat", "lon"} <= set(levels.dims if gridded else levels.coords)) == (
            "mm",
            True,
        )
        expected = local.client.get(f"/v1/fits/{last['id']}").json()["result"]["return_levels"][-1]
        assert levels.values.ravel()[-1] == pytest.approx(expected["level"])
        assert "~ year" in "".join(map(str, found.attrs.values()))


def opened(service, path, folder, checked=False):
    """The checker takes seconds, so it sees one file of each layout."""
    (file := folder / "export.nc").write_bytes(service.client.get(path).content)
    assert not (checked and cf_errors(file))
    return xr.load_dataset(file)


def grid_series(service, folder, values, axes):
    xr.DataArray(values, axes, name="rain", attrs={"units": "mm"}).to_netcdf(folder / "in.nc")
    return {"dataset": upload(service, (folder / "in.nc").read_bytes())["id"], "value": "rain"}


def annual_rain(service, folder):
    """The first cell is sea."""
    rain = np.random.default_rng(2).gumbel(40, 8, (40, 2, 3))
    rain[:, 0, 0] = np.nan
    axes = {"time": xr.date_range("1980", periods=40, freq="YS")} | GRID
    return grid_series(service, folder, rain, axes) | {"by": ["lat", "lon"]}


@pytest.mark.parametrize("kind", ["selection", "bulletin17c", "pooling", "surface"])
def test_an_analysis_gives_its_levels_as_a_map_by_period(local, tmp_path, kind):
    request = {"series": annual_rain(local, tmp_path), "return_periods": [10, 100]}
    own = {"surface": {"model": GUMBEL | {"location": "~ lon"}}, "selection": {"terms": ["year"]}}
    request |= own.get(kind, {})
    job = local.finish(f"/v1/analyses/{kind}", request)
    found = opened(local, f"/v1/analyses/{job['id']}/results.nc", tmp_path, kind == "surface")
    last, expected = found.sel(lat=51, lon=3), job["result"]["series"][-1]["return_levels"]
    for ours, theirs in (("return_level", "level"), ("upper", "upper")):
        assert (found[ours].dims, found[ours].units) == (("period", "lat", "lon"), "mm")
        assert last[ours].values == pytest.approx([level[theirs] for level in expected])
    assert found["return_level"].sel(lat=50, lon=1).isnull().all()


@pytest.mark.parametrize(
    ("kind", "table", "units"),
    [
        ("stationarity", "series", {"theil_sen_slope": "m year-1", "pettitt_mean_after": "m"}),
        ("pooling", "return_levels", {"period": "year", "lower": "mm"}),
        ("forecast", "steps", {"median": "mm", "return_period": "year", "members": None}),
        ("idf", "curves", {"intensity": "mm hour-1", "level": "mm", "hours": "hour"}),
        ("projection", "change", {"absolute_median": "mm", "relative_median": "1"}),
    ],
)
def test_the_tables_of_an_analysis_have_units(local, tmp_path, kind, table, units):
    job = local.finish(f"/v1/analyses/{kind}", example_of(local, kind))
    path = f"/v1/analyses/{job['id']}/tables/{table}"
    found = opened(local, f"{path}.nc", tmp_path, checked=table != "series")
    assert {name: found[name].attrs.get("units") for name in units} == units
    schema = pq.read_schema(io.BytesIO(local.client.get(f"{path}.parquet").content))
    name, expected = next(iter(units.items()))
    assert schema.field(name).metadata == {b"units": expected.encode()}


def test_series_in_different_units_give_their_table_none(local, tmp_path):
    first, second = simulated.rain_network()["series"][:2]
    series = [first, second | {"convert_to": "in"}]
    job = local.finish("/v1/analyses/stationarity", {"series": series})
    found = opened(local, f"/v1/analyses/{job['id']}/results.nc", tmp_path)
    assert ("units" in found["theil_sen_slope"].attrs, [*found["units"].values]) == (
        False,
        ["mm", "in"],
    )


@pytest.mark.parametrize("order", [("realization", "lat", "lon"), ("lat", "realization", "lon")])
def test_an_atlas_and_a_forecast_on_its_grid_are_maps(local, tmp_path, order):
    batch = local.finish("/v1/batches", {"series": annual_rain(local, tmp_path), "model": GUMBEL})
    local.client.post("/v1/atlases/grid/versions", json={"batch": batch["id"]})
    atlas = opened(local, "/v1/atlases/grid/results.nc", tmp_path)
    assert json.loads(atlas.request)["jobs"][batch["id"]]["model"]["distribution"] == "gumbel"
    axes = {"time": xr.date_range("2026-07-01", periods=2)} | GRID | {"realization": range(5)}
    wet = xr.DataArray(np.ones((2, 2, 3, 5)), axes)
    wet.loc[{"lat": 51, "lon": 2}] = 500
    wet = wet.transpose("time", *order)
    forecast = grid_series(local, tmp_path, wet.values, {d: axes[d] for d in wet.dims})
    job = local.finish("/v1/analyses/forecast", {"atlas": "grid", "forecast": forecast})
    alerts = opened(local, f"/v1/analyses/{job['id']}/results.nc", tmp_path, order[0] == "lat")[
        "alert"
    ]
    assert (alerts.dims, alerts.fillna(0).values.tolist()) == (
        ("lat", "lon"),
        [[0, 0, 0], [0, 20, 0]],
    )


def test_a_forecast_of_named_stations_takes_the_places_of_their_fits(local, tmp_path):
    request = example_of(local, "forecast")
    axes = {
        "time": xr.date_range("2026-07-01", periods=2),
        "station": ["s2", "s1"],
        "realization": [0, 1],
    }
    forecast = grid_series(local, tmp_path, np.ones((2, 2, 2)), axes)
    job = local.finish("/v1/analyses/forecast", request | {"forecast": forecast})
    found = opened(local, f"/v1/analyses/{job['id']}/results.nc", tmp_path)
    places = {own["name"]: own["x"] for own in simulated.rain_network()["stations"]}
    assert found["alert"]["x"].values.tolist() == [places["s2"], places["s1"]]


@pytest.mark.parametrize("table", ["series", "steps"])
def test_a_forecast_keeps_its_columns_when_no_station_has_an_answer(local, table):
    def columns(request):
        job = local.finish("/v1/analyses/forecast", request)
        text = local.client.get(f"/v1/analyses/{job['id']}/tables/{table}.csv").text
        return [
            name for name in text.splitlines()[0].split(",") if name not in ("x", "y", "at_year")
        ]

    request = example_of(local, "forecast")
    strangers = [station | {"name": f"not {station['name']}"} for station in request["forecast"]]
    assert columns(request | {"forecast": strangers}) == columns(request)
