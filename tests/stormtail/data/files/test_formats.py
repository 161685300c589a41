"""Every format gives the right values, and survives damage."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stormtail import StormtailError
from stormtail.data.files.formats import FORMATS
from stormtail.data.files.formats import netcdf as netcdf_reader
from tests.stormtail.data.files.agency_files import AGENCY_FILES
from tests.stormtail.data.files.reading import Read, netcdf
from tests.stormtail.data.files.sample_files import (
    CDO,
    ECAD,
    FEWS_XML,
    FILES,
    GESLA,
    GHCND,
    KNMI,
    NDBC,
    grid,
)


def test_every_format_has_a_file():
    """A specification holds no series, and is tested with the floods."""
    assert {name for name, *_ in FILES + AGENCY_FILES} == set(FORMATS) - {"peakfq_psf"}


@pytest.mark.parametrize(
    ("name", "content", "last", "columns"), FILES, ids=[file[0] for file in FILES]
)
def test_formats(name, content, last, columns):
    saved_again = (
        [content.replace("\n", "\r\n").encode("utf-8-sig")] if isinstance(content, str) else []
    )
    for read in map(Read, [content, *saved_again]):
        assert (read.format, read.times[-1]) == (name, last)
        assert {column: read[column] for column in columns} == columns


@pytest.mark.parametrize(
    ("content", "column", "value"),
    [
        (ECAD, "RR", 99.9),
        (GHCND, "PRCP", 900),
        (CDO, "PRCP", 9.9),
        (GESLA, "value", 8),
        (FEWS_XML, "H", 2.5),
    ],
)
def test_flagged_values_can_be_kept(content, column, value):
    assert "flagged_values" in Read(content).codes
    assert value in Read(content, keep_flagged=True)[column]


INDICES = {
    "years": (pd.RangeIndex(1969, 1972, name="year"), [1969, 1970, 1971]),
    "days": (pd.date_range("1990-01-01", periods=3), ["1990-01-01", "1990-01-02", "1990-01-03"]),
    "months": (pd.period_range("1969-12", periods=3, freq="M"), ["1969-12", "1970-01", "1970-02"]),
}


@pytest.mark.filterwarnings("ignore:The default formatting of datetime")
@pytest.mark.parametrize(
    ("index", "way"),
    [*product(["years", "days"], ["parquet", "columns", "index"]), ("months", "parquet")],
)
def test_a_pandas_index_gives_the_times(index, way):
    frame = pd.DataFrame({"rain": [1.5, 2, 3], "wind": [4, 5, 6]}, INDICES[index][0])
    read = Read(frame.to_parquet() if way == "parquet" else frame.to_json(orient=way))
    assert (read.times, read.columns) == (INDICES[index][1], frame.to_dict("list"))


def test_json_columns_are_found_beside_their_units():
    daily = {"time": ["2000-01-01", "2000-01-02"], "p": [1, 2]}
    assert Read(json.dumps({"units": {"time": "iso", "p": "mm"}, "daily": daily}))["p"] == [1, 2]


def test_an_absolute_time_axis():
    axis = (("time",), [20000229.5, 20000230.5], {"units": "day as %Y%m%d.%f", "calendar": "360"})
    read = Read(netcdf({"time": 2}, {"time": axis, "pr": (("time",), [1.0, 2.0], {})}))
    assert read.times == ["2000-02-29T12:00:00", "2000-02-30T12:00:00"]


def test_units_are_whole_ones():
    assert [
        Read(text).units[name]
        for text, name in ((ECAD, "RR"), (KNMI, "T"), (GHCND, "PRCP"), (NDBC, "WVHT"))
    ] == ["mm", "°C", "mm", "m"]


def test_a_grid_read_in_pieces_is_the_same(monkeypatch):
    whole = Read(grid())
    monkeypatch.setattr(netcdf_reader, "_SLAB", 6)
    monkeypatch.setattr(netcdf_reader, "_PIECE", 8)
    assert Read(grid()).columns == whole.columns


def test_xml_entities_are_not_expanded():
    declared = FEWS_XML.replace(
        "<TimeSeries ", '<!DOCTYPE t [<!ENTITY a "1">]><TimeSeries '
    ).replace("5.5", "&a;")
    with pytest.raises(StormtailError, match="entities"):
        Read(declared)


def test_a_classic_netcdf_file_that_is_cut_short_is_refused():
    long = netcdf(
        {"time": 5000},
        {
            "time": (("time",), np.arange(5000.0), {"units": "days since 2000-01-01"}),
            "x": (("time",), np.ones(5000), {}),
        },
        "NETCDF3_CLASSIC",
    )
    with pytest.raises(StormtailError, match="cut short"):
        Read(long[:-8000])


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 40),
    st.sampled_from(
        [
            b"",
            b"\n",
            b",",
            b'"',
            b"-",
            b"9" * 25,
            b"\x00",
            b"\xff",
            b" ",
            b"\t",
            b"1e999",
            b"{",
            b"x",
            b"#",
        ]
    ),
)


# HDF5 can crash its process on damaged input, which is why the service reads in another.
@settings(max_examples=700)
@given(
    st.sampled_from([f[1] for f in FILES + AGENCY_FILES if f[0] != "netcdf"]),
    st.lists(DAMAGE, min_size=1, max_size=3),
)
def test_a_damaged_file_is_read_or_refused(content, damage):
    data = content.encode() if isinstance(content, str) else content
    for where, length, patch in damage:
        start = int(where * len(data))
        data = data[:start] + patch + data[start + length :]
    try:
        read = Read(data)
        succeeded = {len(column) for column in read.columns.values()} == {read.manifest.bounds[-1]}
    except StormtailError as error:
        succeeded = error.code in ("unreadable_file", "ambiguous_file", "too_large")
    assert succeeded
