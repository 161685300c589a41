"""A data frame means what the same table would mean as a file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stormtail
from stormtail import StormtailError, StormtailWarning

pytestmark = pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
YEARS = pd.Index(range(1960, 2020), name="year")
RAIN = pd.Series(np.random.default_rng(0).gumbel(50, 10, 60), YEARS, name="a")
ISSUED = pd.Timestamp("2026-06-30")
FORECAST = pd.DataFrame(
    {"station": "a", "time": pd.date_range("2026-07-01", periods=3), "value": [10.0, 150, 20]}
)
CUBE = FORECAST.set_index(["station", "time"])["value"].to_xarray()


def alert(forecast, **options):
    fits = stormtail.fit_many({"a": RAIN}, "gumbel", units="mm")
    return stormtail.analyse("forecast", forecast, batch=fits, **options).result["series"][0][
        "alert"
    ]


@pytest.mark.parametrize(
    ("forecast", "options"),
    [
        (FORECAST.assign(value=FORECAST["value"] / 10, units="cm"), {}),
        (FORECAST.drop(columns="value").assign(**{"rain (cm)": FORECAST["value"] / 10}), {}),
        (FORECAST.assign(time=FORECAST["time"].astype(str)), {}),
        (FORECAST.assign(issued=ISSUED), {}),
        (FORECAST.rename(columns={"time": "valid"}).assign(issued=ISSUED), {"time": "valid"}),
        (CUBE.assign_coords(reftime=ISSUED), {}),
        (CUBE.assign_coords(station=[b"a"]), {}),
    ],
)
def test_a_forecast_raises_its_alert_however_it_is_laid_out(forecast, options):
    assert alert(forecast, **options) == 20


def test_rows_without_a_time_are_counted():
    with pytest.warns(StormtailWarning, match="1 row with no time"):
        assert alert(FORECAST.assign(time=FORECAST["time"].mask(FORECAST["value"] > 99))) is None


def test_a_column_of_years_is_the_time_and_no_station():
    fits = stormtail.fit_many(RAIN.reset_index(), location="~ year")
    alone = stormtail.fit(RAIN, location="~ year")
    assert list(fits) == list(stormtail.fit_many(RAIN.reset_index())) == ["a"]
    assert fits["a"].result.log_likelihood == pytest.approx(alone.result.log_likelihood)


def test_names_in_bytes_and_unused_columns_of_any_kind_are_text():
    cube = xr.DataArray(RAIN.to_numpy()[:, None], {"year": YEARS, "s": [b"007"]}, ("year", "s"))
    long = RAIN.reset_index().assign(s="007", band=pd.cut(RAIN.to_numpy(), 3))
    assert list(stormtail.fit_many(cube)) == ["007"]
    assert list(stormtail.fit_many(long, by="s", value="a")) == ["007"]


def test_one_fit_and_many_match_a_dated_covariate_alike_when_times_replace_the_index():
    options = {
        "times": YEARS - 10,
        "covariates": {"x": (RAIN + YEARS % 7)[::-1]},
        "location": "~ x",
    }
    one, many = stormtail.fit(RAIN, **options), stormtail.fit_many(RAIN.to_frame(), **options)
    assert one.result.coefficients[1].estimate == pytest.approx(1, abs=0.15)
    assert many["a"].result.log_likelihood == pytest.approx(one.result.log_likelihood)


def test_what_is_no_series_is_refused():
    with pytest.raises(StormtailError, match="one dimension"):
        stormtail.fit(RAIN, covariates={"nao": 3.0})
    with pytest.raises(StormtailError, match="Choose the variable"):
        alert(CUBE.to_dataset())


def test_what_was_doubtful_in_a_file_is_said_when_its_path_is_given(tmp_path):
    RAIN.astype(object).mask(YEARS == 1970, "gauge down").to_csv(path := tmp_path / "rain.csv")
    with pytest.warns(StormtailWarning, match="gauge down"):
        stormtail.fit_many(path)


def test_a_scenario_may_be_years_alone():
    fit, years = stormtail.fit(RAIN, location="~ year"), pd.DataFrame({"year": [2030, 2031]})
    found = stormtail.analyse("projection", fit, scenarios=years, return_periods=[100]).result
    expected = fit.predict(return_periods=[100], at=[{"year": 2030}]).return_levels[0].level
    assert found["ensemble"][0]["median"] == pytest.approx(expected)


def test_each_station_of_a_long_frame_has_its_own_units_and_a_canton_is_none():
    long = RAIN.reset_index().merge(
        pd.DataFrame({"s": [*"abc"], "units": ["mm", "mm", "in"]}), "cross"
    )
    fits = stormtail.fit_many(long, by="s")
    assert [fits[name].result.units for name in "abc"] == ["mm", "mm", "in"]
    assert stormtail.fit_many(RAIN.to_frame("Bern (BE)"))["Bern (BE)"].result.units is None


def test_years_stay_a_column_where_they_cannot_be_the_time_and_outrank_patchy_dates():
    fits = stormtail.fit_many(RAIN.reset_index(), per_year=1, location="~ year")
    long = RAIN.reset_index().assign(s="a", date=["1960-03-01", *[None] * 59])
    assert fits["a"].result.n == stormtail.fit_many(long, by="s", value="a")["a"].result.n == 60


@pytest.mark.parametrize("shape", ["wide", "long", "cube"])
def test_an_infinite_value_is_missing_and_sinks_no_other_series(shape):
    wide = pd.DataFrame({"a": RAIN, "b": RAIN.mask(YEARS == 1970, np.inf)}).rename_axis(columns="s")
    long = wide.stack().rename("b")
    data, options = {
        "wide": (wide, {}),
        "long": (long.reset_index(), {"by": "s"}),
        "cube": (long.to_xarray(), {}),
    }[shape]
    with pytest.warns(StormtailWarning, match=r"Took 1 value in \(?b\)? as missing"):
        fits = stormtail.fit_many(data, **options)
    for name, values in (("a", RAIN), ("b", RAIN.drop(1970))):
        expected = stormtail.fit(values).result.log_likelihood
        assert fits[name].result.log_likelihood == pytest.approx(expected)
    with pytest.warns(StormtailWarning, match="infinite_values"):
        assert stormtail.analyse("stationarity", data, **options).result["failed"] == 0
    assert np.isinf(wide["b"]).any()


def test_a_forecast_is_never_matched_to_a_doubtful_fit():
    places = pd.DataFrame({"lon": [5.0, 6, 7], "lat": 50.0}, ["a", "b", "c"])
    series = [{"name": name, "values": RAIN.tolist()} for name in ("a", "b", "c", "d", "d")]
    fits = stormtail.fit_many(series, "gumbel", stations=places)
    forecast = pd.DataFrame({"station": list("abcd"), "lon": [7.0, 6, 5, 8], "lat": 50.0})
    forecast = forecast.assign(time=ISSUED, value=100.0)
    entries = stormtail.analyse("forecast", forecast, batch=fits).result["series"]
    codes = [entry["error"] and entry["error"]["code"] for entry in entries]
    assert codes == ["conflict", None, "conflict", "conflict"]
