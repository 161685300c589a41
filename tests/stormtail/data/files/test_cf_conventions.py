import numpy as np
import pytest

from stormtail.data.tables.sites import coordinate_columns
from tests.stormtail.data.files.reading import Read, message, netcdf

DAYS = {"units": "days since 2001-01-01"}
TIME = {"time": (("time",), [0.0, 365, 730], DAYS)}


def test_a_variable_without_units_gives_way():
    variables = TIME | {
        "spelled": (("time", "x", "part"), np.ones((3, 2, 6)), {}),
        "pr": (("time", "x"), np.arange(6.0).reshape(3, 2), {"units": "mm"}),
    }
    assert Read(netcdf({"time": 3, "x": 2, "part": 6}, variables))["pr"] == [0, 2, 4, 1, 3, 5]


@pytest.mark.parametrize(
    ("stored", "attributes", "first"),
    [
        (np.float32([1.5, -99.9, 2]), {"missing_value": -99.9}, 1.5),
        (np.float32([1.5, 1e20, 2]), {"missing_value": "1.e20f"}, 1.5),
        (np.int16([3, -77, 4]), {"missing_value": "-77", "scale_factor": 0.5}, 1.5),
    ],
)
def test_a_missing_value_of_another_type(stored, attributes, first):
    assert Read(netcdf({"time": 3}, TIME | {"x": (("time",), stored, attributes)}))["x"] == [
        first,
        None,
        2,
    ]


@pytest.mark.parametrize(
    ("times", "first"), [([365.0, 730], "2001-01-01"), ([181.0, 546], "2001-07-01")]
)
def test_only_a_time_at_the_end_of_its_period_moves(times, first):
    variables = {
        "time": (("time",), times, DAYS | {"bounds": "edges"}),
        "edges": (("time", "two"), [[0.0, 365], [365, 730]], DAYS),
        "x": (("time",), [1.0, 2], {}),
    }
    assert Read(netcdf({"time": 2, "two": 2}, variables)).times[0] == first


@pytest.mark.parametrize(
    ("clock", "first"),
    [
        ("00:00:00 +10:00", "2001-01-01T00:00:00+10:00"),
        ("06:00:00.0 -3:30", "2001-01-01T06:00:00-03:30"),
        ("00:00+0100", "2001-01-01T00:00:00+01:00"),
        ("00:00:00 +00:00", "2001-01-01"),
    ],
)
def test_times_keep_the_zone_of_their_units(clock, first):
    time = (("time",), [0.0, 1], {"units": f"days since 2001-01-01 {clock}"})
    assert (
        Read(netcdf({"time": 2}, {"time": time, "x": (("time",), [1.0, 2], {})})).times[0] == first
    )


@pytest.mark.parametrize("turned", [False, True])
def test_each_station_may_have_its_own_times(turned):
    own, turn = (("obs", "station"), np.transpose) if turned else (("station", "obs"), np.array)
    variables = {
        "name": (("station",), ["A", "B"], {"cf_role": "timeseries_id"}),
        "time": (own, turn([[0.0, 1, 2], [31, 32, -1]]), DAYS | {"_FillValue": -1.0}),
        "x": (own, turn([[1.0, 2, 3], [4, 5, 0]]), {}),
    }
    read = Read(netcdf({"station": 2, "obs": 3}, variables))
    assert (read["location"], read["x"], read.times[3]) == (
        list("AAABB"),
        [1, 2, 3, 4, 5],
        "2001-02-01",
    )


@pytest.mark.parametrize(
    ("codes", "flags"),
    [
        ({"flag_values": np.int8([4, 1, 9])}, [4, 1, 9]),
        ({"flag_masks": np.int8([1, -128, 2])}, [1, -125, 3]),
        ({"flag_masks": np.int8([1, 6, 6]), "flag_values": np.int8([1, 6, 2])}, [5, 7, 3]),
    ],
)
def test_flags_count_by_their_meanings(codes, flags):
    variables = TIME | {
        "x": (("time",), [1.0, 2, 3], {"ancillary_variables": "qc"}),
        "qc": (("time",), np.int8(flags), codes | {"flag_meanings": "good bad_data suspect"}),
    }
    read = Read(netcdf({"time": 3}, variables), variables="x")
    assert (read.columns, read.codes) == (
        {"x": [1, None, 3]},
        ["flagged_values", "qualified_values"],
    )


def grid(x, y, **more):
    variables = TIME | {"x": (("x",), [0.0], x), "y": (("y",), [0.0], y)} | more
    variables["pr"] = (("time", "y", "x"), np.ones((3, 1, 1)), {"grid_mapping": "pole"})
    return Read(netcdf({"time": 3, "x": 1, "y": 1}, variables))


@pytest.mark.parametrize(
    ("x", "y", "axes"),
    [
        ({"units": "degree_E"}, {"units": "degrees_north"}, ["lon", "lat"]),
        ({"standard_name": "longitude"}, {"standard_name": "latitude"}, ["lon", "lat"]),
        ({"standard_name": "grid_longitude"}, {"standard_name": "grid_latitude"}, ["lon", "lat"]),
        ({"units": "km"}, {"units": "km"}, ["x", "y"]),
    ],
)
def test_angles_are_never_planar(x, y, axes):
    found = coordinate_columns(grid(x, y).manifest)
    assert {axis: column.name for axis, column in found.items()} == dict(
        zip(axes, "xy", strict=True)
    )


def test_a_rotated_pole_gives_true_coordinates():
    """A rotated origin lies a quarter circle from the pole, on the opposite meridian."""
    pole = ((), 0, {"grid_north_pole_longitude": -162.0, "grid_north_pole_latitude": 39.25})
    read = grid({"standard_name": "grid_longitude"}, {"standard_name": "grid_latitude"}, pole=pole)
    assert (read["lon"][0], read["lat"][0]) == pytest.approx((18, 50.75))


def test_what_describes_a_station_neither_merges_it_nor_is_the_measurement():
    variables = {
        "time": (("time",), [0.0, 1, 2], {"units": "days since 2001-01-01"}),
        "country": (("station",), ["NL", "NL"], {}),
        "code": (("station",), ["A", "B"], {}),
        "area": (("station",), [12.5, 80], {"units": "km2"}),
        "q": (("station", "time"), [[1.5, 4, 2], [7, 9.5, 8]], {"units": "m3/s"}),
    }
    read = Read(netcdf({"station": 2, "time": 3}, variables))
    assert (read["location"][::3], read.manifest.declared.measurement) == (["A", "B"], "q")


def with_flags(meanings, named="h_qc", dimensions=("time",)):
    levels = np.reshape([1.5, 9.5, 2.5], (3, 1)[: len(dimensions)])
    stated = {"flag_values": np.int8([1, 4]), "flag_meanings": meanings}
    variables = {
        "h": (dimensions, levels, {"units": "m", "ancillary_variables": named}),
        "h_qc": (("time",), np.int8([1, 4, 1]), stated),
    }
    return Read(netcdf({"time": 3, "depth": 1}, TIME | variables))


@pytest.mark.parametrize(
    "spelling",
    [
        ("good data, bad data",),
        ("GoodData BadData",),
        ("good bad_(spike,flat,range)",),
        ("good bad", "h_qc, h_sd"),
        ("good bad", "h_qc", ("time", "depth")),
    ],
)
def test_flags_that_bend_the_conventions_still_count(spelling):
    assert with_flags(*spelling)["h"] == [1.5, None, 2.5]


def test_flags_that_cannot_be_matched_are_named():
    read = with_flags("good suspect bad")
    assert (read["h"], "h_qc" in message(read, "assumed")) == ([1.5, 9.5, 2.5], True)


def test_one_run_of_a_forecast_is_dated_by_its_valid_times():
    variables = {
        "run": (("run",), [0.0], DAYS | {"standard_name": "forecast_reference_time"}),
        "valid": (("run", "lead"), [[1.0, 2, 3]], DAYS | {"standard_name": "time"}),
        "q": (("run", "site", "lead"), np.arange(6.0).reshape(1, 2, 3), {"units": "m3/s"}),
    }
    read = Read(netcdf({"run": 1, "site": 2, "lead": 3}, variables))
    assert read.times == ["2001-01-02", "2001-01-03", "2001-01-04"] * 2
    assert (read["q"], read["location"]) == ([0, 1, 2, 3, 4, 5], [*"000111"])


def test_an_infinite_value_is_missing_with_a_warning():
    read = Read(netcdf({"time": 3}, TIME | {"x": (("time",), [1.5, np.inf, -np.inf], {})}))
    assert (read["x"], read.codes) == ([1.5, None, None], ["infinite_values"])
    assert "2 values in x" in message(read, "infinite_values")
