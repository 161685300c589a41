"""pandas and xarray in, and data frames out."""

import subprocess
import sys
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import stormtail
from stormtail import StormtailError, StormtailWarning

BLOCKS = {"method": "blocks"}


def gumbel_level(values, period=100):
    return stats.gumbel_r.isf(1 / period, *stats.gumbel_r.fit(values))


def test_the_import_loads_nothing_heavy():
    script = (
        "import sys, stormtail; stormtail.Client;"
        "print(*{'pandas', 'xarray', 'matplotlib', 'numba'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_a_series_is_dated_by_its_index(ragged):
    fit = stormtail.fit(ragged["b"], "gumbel", sample=BLOCKS)
    whole_years = ragged["b"]["1995":].resample("YS").max()
    assert fit.return_levels.loc[100, "level"] == pytest.approx(gumbel_level(whole_years), 1e-5)
    assert (fit.name, fit.result.units, fit.result.n) == ("b", "mm", 25)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(fit.coefficients["standard_error"])


@pytest.mark.parametrize(
    "index",
    [
        lambda years: pd.PeriodIndex(years.astype(str), freq="Y"),
        lambda years: pd.Index(years, name="Year"),
    ],
)
def test_other_indexes_of_years(maxima, index):
    asked = {"location": "~ year", "at": [{"year": 2050}]}
    expected = stormtail.fit(maxima.tolist(), times=maxima.index.tolist(), **asked)
    found = stormtail.fit(maxima.set_axis(index(maxima.index)), **asked)
    pd.testing.assert_frame_equal(found.return_levels, expected.return_levels)


def test_released_calls_keep_their_answers(maxima):
    """Each would mean something else if the index gave the times."""
    values, months = maxima.tolist(), pd.date_range("1990", periods=70, freq="MS")
    calls = [
        (maxima.set_axis(months), {"per_year": 2, "sample": BLOCKS}),
        (maxima.set_axis(months[np.arange(70) // 2]), {}),
        (maxima, {"covariates": {"year": range(70)}, "location": "~ year"}),
    ]
    for series, options in calls:
        found, expected = (stormtail.fit(own, **options).result for own in (series, values))
        assert found.return_levels == expected.return_levels


def test_a_dated_covariate_is_matched_by_time(maxima):
    index = pd.Series(np.sin(np.arange(90.0)), pd.Index(range(1940, 2030), name="year"))
    asked = {"location": "~ nao", "at": [{"nao": 1}]}
    by_time = stormtail.fit(maxima, covariates={"nao": index[::-1]}, **asked)
    by_position = stormtail.fit(maxima, covariates={"nao": index[maxima.index].values}, **asked)
    assert by_time.result.log_likelihood == pytest.approx(by_position.result.log_likelihood)
    with pytest.raises(StormtailError, match="90 items for 70 rows"):
        stormtail.fit(maxima, covariates={"nao": index.values}, **asked)


def test_a_summary_shows_the_level_and_keeps_text_as_text(maxima):
    fit = stormtail.fit(maxima.rename("<b>"), "gumbel")
    assert f"{gumbel_level(maxima):.2f}" in repr(fit)
    assert "&lt;b&gt;" in fit._repr_html_()


def test_doubts_are_raised_once_for_a_call_at_the_callers_line(maxima):
    wild = maxima.where(maxima.index != 2000, 999)
    with pytest.warns(StormtailWarning, match="2 series") as caught:
        stormtail.fit_many({"a": wild, "b": wild + 1}, "gumbel")
    assert [own.filename for own in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        stormtail.fit(maxima, location="~ year")


def test_plots_and_the_report(maxima, tmp_path):
    fit, figure = stormtail.fit(maxima), Figure()
    left, right = figure.subplots(1, 2)
    assert fit.plot("return_levels", ax=right) is figure
    assert (len(left.lines), right.get_xscale()) == (0, "log")
    with pytest.raises(StormtailError, match="return_levels"):
        fit.plot("return_level")
    fit.report(tmp_path / "report.html", author="A <b>")
    assert "A &lt;b&gt;" in (tmp_path / "report.html").read_text()


def test_wide_and_long_frames_agree_and_one_bad_series_fails_alone(ragged):
    wide = stormtail.fit_many(ragged.assign(stuck=1.0), "gumbel", sample=BLOCKS)
    long = ragged.rename_axis("day").reset_index().melt("day", var_name="gauge")
    table = stormtail.fit_many(long, "gumbel", sample=BLOCKS, by="gauge").to_pandas()
    assert wide.to_pandas()["level_100"][:3].tolist() == pytest.approx(table["level_100"].tolist())
    assert table["level_100"]["a"] == pytest.approx(gumbel_level(ragged["a"].resample("YS").max()))
    assert wide["c"].result.interval.method == "profile"
    with pytest.raises(StormtailError) as caught:
        wide["stuck"]
    assert caught.value.code == wide.to_pandas()["error"]["stuck"] == "constant_series"


@pytest.fixture
def cube():
    time = xr.date_range("1980", periods=360 * 20, calendar="360_day", use_cftime=True)
    values = np.random.default_rng(1).gamma(0.5, 8, (3, len(time), 4))
    values[0, :, 1] = values[2, :700, 3] = np.nan
    coordinates = {"lat": [50.0, 51, 52], "time": time, "lon": [1.0, 2, 3, 4]}
    return xr.DataArray(values, coordinates, name="rain", attrs={"units": "mm"})


def test_a_cube_gives_maps(cube):
    fits = stormtail.fit_many(cube, "gumbel", sample=BLOCKS)
    found = fits.to_xarray()
    level = found["return_level"].sel(period=100)
    assert (level.dims, level.units) == (("lat", "lon"), "mm")
    assert level[1, 2] == pytest.approx(gumbel_level(cube[1, :, 2].groupby("time.year").max()))
    assert np.argwhere(level.isnull().values).tolist() == [[0, 1]]
    assert (found["status"] == 0).equals(level.notnull().drop_vars("period"))
    assert found["n"][2, 3] == 18
    cell = stormtail.fit(cube[1, :, 2], "gumbel", sample=BLOCKS)
    assert cell.result.log_likelihood == pytest.approx(fits["51, 3"].result.log_likelihood)
    assert fits.plot("map").axes


def test_a_chunked_cube_is_never_loaded_whole(cube):
    sizes = []

    def counting(graph, keys, **options):
        found = dask.get(graph, keys, **options)
        sizes.append(sum(np.size(own) for own in dask.base.flatten(found)))
        return found

    with dask.config.set(scheduler=counting):
        found = stormtail.fit_many(cube.chunk(lat=1, time=1000), sample=BLOCKS).to_xarray()
    assert sizes == [cube.size // 3] * 3
    xr.testing.assert_allclose(found, stormtail.fit_many(cube, sample=BLOCKS).to_xarray())


def test_a_file_is_read_as_an_upload_is(tmp_path):
    text = "Gauge 7\ndate;rain (mm)\n13.01.2001;1,5\n14.01.2001;-9999\n15.01.2001;0,2\n"
    (path := tmp_path / "rain.csv").write_text(text, "utf-16")
    frame = stormtail.read(path, missing=-9999)
    assert frame.index.equals(pd.date_range("2001-01-13", periods=3))
    assert frame.iloc[:, 0].tolist() == pytest.approx([1.5, np.nan, 0.2], nan_ok=True)


def test_a_folder_is_refused_by_its_own_name(tmp_path):
    with pytest.raises(IsADirectoryError, match=tmp_path.name):
        stormtail.read(tmp_path)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (stormtail.fit, "fit_many"),
        (lambda own: stormtail.fit_many(own.iloc[:0]), "empty"),
        (lambda own: stormtail.fit(own["a"].mask(own["a"] > 9, np.inf)), "infinite"),
        (lambda own: stormtail.fit_many(own.set_axis(list("aab"), axis=1)), "Rename"),
        (lambda own: stormtail.fit_many(own.to_numpy()), "DataFrame"),
        (lambda own: stormtail.fit_many(own, times=[1, 2]), "2 items"),
        (lambda own: stormtail.fit(own["a"], covariates=[1, 2]), "their names"),
        (lambda own: stormtail.analyse("stationary", own), "stationarity"),
        (lambda own: stormtail.analyse("stationarity", own, levle=0.9), "levle"),
    ],
)
def test_slips_are_explained(ragged, call, words):
    with pytest.raises(StormtailError, match=words):
        call(ragged)


def test_times_do_not_undo_the_alignment_of_covariates(maxima):
    nao = pd.Series(np.random.default_rng(1).normal(size=len(maxima)), maxima.index)
    asked = {"location": "~ nao", "at": [{"nao": 1}], "times": maxima.index}
    expected = stormtail.fit(maxima.tolist(), covariates={"nao": nao.tolist()}, **asked)
    found = stormtail.fit(maxima, covariates={"nao": nao[::-1]}, **asked)
    pd.testing.assert_frame_equal(found.coefficients, expected.coefficients)


def test_an_index_that_arrow_holds_gives_the_times(ragged):
    held = ragged["a"].set_axis(ragged.index.astype("timestamp[s][pyarrow]"))
    assert stormtail.fit(held, sample=BLOCKS).result.n == 30


@pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
@pytest.mark.parametrize(("cell", "read"), [("T", 0.0), ("oops", np.nan)])
def test_one_cell_of_text_costs_no_station(ragged, cell, read):
    text, numbers = ragged.astype({"a": str}), ragged.copy()
    text.iloc[3, 0], numbers.iloc[3, 0] = cell, read
    found, expected = (
        stormtail.fit_many(own, sample=BLOCKS).to_pandas() for own in (text, numbers)
    )
    pd.testing.assert_frame_equal(found, expected)


def test_series_in_other_units_show_them(maxima):
    feet = maxima / 0.3048
    maxima.attrs["units"], feet.attrs["units"] = "m", "ft"
    assert "b (ft)" in str(stormtail.fit_many({"a": maxima, "b": feet}))


def stations(maxima, **coordinates):
    values = np.add.outer([0.0, 1.0, 2.0], maxima.to_numpy())
    return xr.DataArray(values, coordinates, ("station", "time"))


def test_a_cube_runs_along_its_time_and_not_along_another_date(maxima):
    opened = ("station", pd.date_range("1900", periods=3, freq="YS"))
    times = pd.to_datetime(maxima.index.astype(str)).rename("time")
    for cube, given in (
        (stations(maxima, opened=opened, time=times), None),
        (stations(maxima), times),
    ):
        levels = stormtail.fit_many(cube, "gumbel", times=given).to_xarray()["return_level"]
        assert levels.sel(period=100).values == pytest.approx(gumbel_level(maxima) + np.arange(3))


def test_a_cube_of_empty_cells_has_levels_that_are_nan(maxima):
    levels = stormtail.fit_many(stations(maxima) * np.nan).to_xarray()
    assert levels["upper"].isnull().sum() == levels["return_level"].size == 3 * 4


def test_covariates_may_be_pairs_of_a_name_and_its_values(maxima):
    nao = np.random.default_rng(1).normal(size=len(maxima))
    asked = {"location": "~ nao", "at": [{"nao": 1}]}
    pairs, named = (
        stormtail.fit(maxima.tolist(), covariates=own, **asked)
        for own in ([("nao", nao)], {"nao": nao})
    )
    pd.testing.assert_frame_equal(pairs.coefficients, named.coefficients)


def test_digits_that_were_made_text_stay_a_factor(maxima):
    frame = maxima.to_frame().assign(zone=[str(k % 3) for k in range(len(maxima))])
    fits = stormtail.fit_many(frame, location="~ zone", at=[{"zone": "1"}])
    assert (list(fits), len(fits["level"].coefficients)) == (["level"], 5)
