"""Which column is the measurement, and what its units are."""

import json

import pytest

from stormtail.data.tables.select import read_series
from stormtail.schema.series import StoredSeries
from tests.stormtail.data.files.reading import RAIN, MemoryStore, Read, message, yearly

ELEMENTS = {"rain": "mm", "wind": "m/s", "index": ""}


@pytest.mark.parametrize(
    "content",
    [
        "# Unit of measure:  m³/s\n" + yearly(RAIN),
        json.dumps({"yearly_units": {"x": "m³/s"}, "yearly": {"year": [1990, 1991], "x": [1, 2]}}),
    ],
)
def test_units_may_be_stated_apart_from_the_table(content):
    assert Read(content).units == {"x": "m³/s"}


def test_a_predicted_tide_is_not_the_measurement():
    read = Read("Date,Predicted (m),Verified (m)\n2001-01-01,1.5,1.6\n2001-01-02,1.2,1.9\n")
    assert read.manifest.declared.measurement == "Verified (m)"


def test_the_elevation_of_a_lake_is_the_measurement():
    read = Read("Date,Elevation (ft),Storage (af)\n2001-01-01,1.5,16\n2001-01-02,1.2,19\n")
    assert read.manifest.declared.measurement == "Elevation (ft)"


@pytest.mark.parametrize(("element", "units"), [("rain", "mm"), ("wind", "m/s"), ("index", None)])
def test_each_series_has_the_units_of_its_own_rows(element, units):
    rows = [f"{1990 + k},{name},{k},{unit}" for k in (1, 2) for name, unit in ELEMENTS.items()]
    store = MemoryStore()
    dataset = store.add("\n".join(["year,element,value,unit", *rows, "1993,rain,,"]))
    series = read_series(
        StoredSeries(dataset=dataset, value="value", where={"element": element}), store, ()
    )
    assert (series.units, series.caveats) == (units, ())


def test_a_unit_belongs_to_the_name_above_it():
    text = "year   level   count   speed\n         (m)           (m/s)\n"
    text += "1990    1.25       3    12.5\n1991    1.75       4    14.5\n"
    assert Read(text).units == {"level": "m", "count": None, "speed": "m/s"}


def test_a_legend_declares_tenths_on_any_of_its_lines():
    legend = "RR = the rain of the day\n     in 0.1 mm\nTX : highest temperature (degC)\n\n"
    read = Read(legend + "year,RR,TX\n1990,125,30\n1991,7,31\n")
    assert (read["RR"], read["TX"]) == ([12.5, 0.7], [30, 31])
    assert read.units == {"RR": "mm", "TX": "degC"}
    doubted = Read("All amounts are given as tenths\n" + yearly([125, 7]))
    assert (doubted["x"], "speaks of tenths" in message(doubted, "assumed")) == ([125, 7], True)


def test_the_measurement_is_never_a_number_of_a_station_or_row_or_a_flag():
    rows = [f"{k + 1},{700 + k // 60},{k % 3},{1900 + k % 60},{k * 7 % 11}.5\n" for k in range(240)]
    assert Read("n,pst,qc,year,q\n" + "".join(rows)).manifest.declared.measurement == "q"


@pytest.mark.parametrize(
    ("legend", "divisor"),
    [
        ("level in cm (0.1 cm resolution)", 1),
        ("rain, unit 0.1 mm", 10),
        ("rain (mm) in 0.1 mm, -1 for less than 0.05 mm", 10),
        ("rain (0.1 mm)", 10),
    ],
)
def test_a_precision_is_no_scale(legend, divisor):
    assert Read(f"# x : {legend}\n" + yearly([101, 262]))["x"] == [101 / divisor, 262 / divisor]


@pytest.mark.parametrize(
    ("name", "other"), [("END", 20010131), ("Vindriktning", 270), ("RR_DAU", 8)]
)
def test_dates_directions_and_durations_are_not_the_measurement(name, other):
    rows = (f"{2001 + k},{other - k * k},{x}" for k, x in enumerate(RAIN[:4]))
    assert Read("\n".join([f"year,{name},rain", *rows])).manifest.declared.measurement == "rain"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_legend_is_read_in_any_encoding(encoding):
    read = Read(f"Höhe : Schnee in 0.1 cm\n\n{yearly([245, 165, 20], 'Höhe')}".encode(encoding))
    assert (read["Höhe"], read.units["Höhe"]) == ([24.5, 16.5, 2], "cm")


def test_tenths_survive_one_decimal_and_a_converted_column_is_named():
    rows = "".join(f"{1990 + k},{100 + k + (k == 3) / 2},{k}.5\n" for k in range(12))
    read = Read(f"RR : rain in 0.1 mm\nTX : warmth in 0.1 °C\n\nyear,RR,TX\n{rows}")
    assert (read["RR"][2:4], read["TX"][:2]) == ([10.2, 10.35], [0.5, 1.5])
    assert "tenths in TX, but" in message(read, "assumed")


@pytest.mark.parametrize("first", ["uncertainty", "level_sd", "offset (days since 1990)"])
def test_an_error_or_a_second_time_is_not_the_measurement(first):
    rows = "".join(f"{1990 + k},{k / 7},{x}\n" for k, x in enumerate(RAIN))
    assert Read(f"year,{first},level\n{rows}").manifest.declared.measurement == "level"
