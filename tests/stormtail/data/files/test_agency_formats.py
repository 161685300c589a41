"""Invented files in the layouts of national agencies, each with its right values."""

import json

import numpy as np
import pytest

from stormtail.data.sample.draw import draw
from stormtail.data.tables.select import read_series
from stormtail.schema.errors import StormtailError
from stormtail.schema.sample import Peaks
from stormtail.schema.series import StoredSeries
from tests.stormtail.data.files.agency_files import (
    AGENCY_FILES,
    BODC,
    CAMELS,
    DIA,
    DIA_TIDES,
    KNMI_RAIN,
    METEO_FRANCE,
    NRFA_CSV,
    NRFA_JSON,
    PEAKS,
    PSMSL,
    WATERML,
    WATSTORE,
    WINFAP_MAXIMA,
    bare_waterml,
    dia,
    dwd_archive,
    fews,
    met_office,
    smhi,
)
from tests.stormtail.data.files.reading import MemoryStore, Read
from tests.stormtail.data.files.sample_files import KNMI


def test_knmi_rain_gauge():
    read = Read(KNMI_RAIN)
    assert (read["RD"], read["SX"]) == ([13.5, None], [4, None])
    assert (read.units["RD"], read.units["SX"]) == ("mm", "cm")


@pytest.mark.parametrize("hour", ["H", "HH"])
def test_knmi_hours(hour):
    read = Read(
        f"# FX : stoot (in 0.1 m/s)\n# STN,YYYYMMDD,{hour},FX\n1,20210206,23,110\n1,20210206,24,95\n"
    )
    assert (read.times, read["FX"]) == (["2021-02-06T23:00:00", "2021-02-07T00:00:00"], [11, 9.5])


@pytest.mark.parametrize(
    "respell", [str.lower, lambda line: ",".join(f'"{name}"' for name in line.split(","))]
)
def test_a_knmi_header_may_be_in_lower_case_or_quoted(respell):
    header = next(line for line in KNMI.splitlines() if "STN" in line)
    read, clean = Read(KNMI.replace(header, respell(header))), Read(KNMI)
    assert read.times == clean.times
    assert {name.upper(): own for name, own in read.columns.items()} == clean.columns


def test_fews_json_is_known_when_its_events_come_first():
    days = np.arange("2001", "2011", dtype="datetime64[D]").astype(str)
    events = [{"date": day, "time": "00:00:00", "value": "1.5", "flag": "0"} for day in days]
    series = {"header": {"locationId": "A", "parameterId": "H"}, "events": events}
    events[1]["flag"] = "6"
    read = Read(json.dumps({"timeZone": "1.0", "timeSeries": [series]}, sort_keys=True))
    assert (read.times[0], read["H"][:3]) == ("2001-01-01T00:00:00+01:00", [1.5, None, 1.5])


def test_spaces_after_a_usgs_header_leave_its_last_column_a_code():
    head = "site_no\tpeak_dt\tpeak_va\tpeak_cd  \n15s\t10d\t8s\t33s  \n"
    read = Read(head + "01\t1950-04-01\t900\t6  \n01\t1951-04-01\t700\t6  \n")
    assert (read["peak_cd"], read.codes) == (["6", "6"], ["regulated_flow"])


@pytest.mark.parametrize(("title", "case"), [("Ordered in May\n", str.upper), ("", str.lower)])
def test_noaa_attributes_are_text_under_a_title_and_in_any_case(title, case):
    marks = ["0", ",X", *["0"] * 20]
    rows = (f'US1,2001-01-{k + 1:02},{k}.5,"{mark}"\n' for k, mark in enumerate(marks))
    read = Read(title + case("STATION,DATE,PRCP,PRCP_ATTRIBUTES\n") + "".join(rows))
    assert read[case("PRCP")][:3] == [0.5, None, 2.5]
    assert read[case("PRCP_ATTRIBUTES")][-1] == "0"


def test_dia_blocks_of_one_location_are_one_series():
    read = Read(DIA + "[XYZ]\n1;2\n" + dia("A", "20131202;0000;20131202;0000", "5/0:"))
    assert read.columns == {"location": ["A"] * 4, "WATHTE": [18, None, -7, 5]}
    assert (read.times[2], read.units["WATHTE"]) == ("2013-12-01T00:20:00+01:00", "cm")
    assert {"assumed", "qualified_values"} <= set(read.codes)


def test_dia_cut_short_is_refused():
    with pytest.raises(StormtailError, match="has 2 values, where its TYD line calls for 3"):
        Read(DIA.replace("-7/25:", ""))


def test_dia_high_and_low_waters():
    read = Read(DIA_TIDES)
    assert (read["WATHTE"], read.manifest.declared.measurement) == ([117, None, 151], "WATHTE")


def test_fews_keeps_doubtful_values_and_their_fits_are_told():
    text = fews("", ("M", [(f"{1990 + flag}-01-01 00:00", 10 + flag, flag) for flag in range(10)]))
    assert Read(text)["Q"] == [10, 11, 12, 13, 14, 15, None, None, None, None]
    assert Read(text, keep_flagged=True)["Q"][6:] == [16, 17, 18, None]
    store = MemoryStore()
    series = read_series(StoredSeries(dataset=store.add(text), value="Q"), store, ())
    assert "qualified_values" in [notice.code for notice in draw(series, None).notices]


@pytest.mark.parametrize(
    ("zone", "day", "offsets"), [("CET", "2021-10-31", "2211"), ("AET", "2021-04-04", "1100")]
)
def test_fews_repeated_hour_is_summer_time_first(zone, day, offsets):
    named = f"<daylightSavingObservingTimeZone>{zone}</daylightSavingObservingTimeZone>"
    events = [(f"{day} {clock}", 1, 0) for clock in ("02:00", "02:30", "02:00", "02:30")]
    assert "".join(time[-4] for time in Read(fews(named, ("M", events))).times) == offsets
    with pytest.raises(StormtailError, match="no time zone"):
        Read(fews(named.replace(zone, "../Mars"), ("M", events)))


def test_fews_modules_get_a_column_only_where_they_tell_series_apart():
    events = [("1990-01-01 00:00", 1, 0)]
    assert Read(fews("", ("M", events), ("N", events)))["module"] == ["M", "N"]
    assert "module" not in Read(fews("", ("M", events))).columns


@pytest.mark.parametrize("units", ["              degC    days      mm", "degC days mm"])
def test_met_office(units):
    read = Read(met_office(units))
    assert read.columns == {
        "tmax": [6.3, 8.5, 7.8],
        "af": [8, None, 7],
        "rain": [None, 49.7, 121.4],
    }
    assert read.units == {"tmax": "degC", "af": "days", "rain": "mm"}


def test_winfap_water_years_are_named_by_their_start():
    text = WINFAP_MAXIMA
    assert (Read(text)["flow"], Read(text)["stage"]) == (
        [1.5, None, None, 4.5],
        [0.8, None, None, None],
    )
    assert Read(text, keep_flagged=True)["flow"] == [1.5, 2.5, 3.5, 4.5]


def peaks(threshold=30, **options):
    store = MemoryStore()
    series = read_series(StoredSeries(dataset=store.add(PEAKS), value="flow", **options), store, ())
    return draw(series, Peaks(method="peaks", threshold=threshold)).summary


@pytest.mark.parametrize(
    ("options", "years"),
    [({}, 16), ({"where": {"year": {"max": 1991}}}, 8), ({"years_observed": 25}, 25)],
)
def test_winfap_peaks_know_their_observed_time(options, years):
    assert peaks(**options).years_observed == pytest.approx(years)


def test_winfap_peaks_refuse_a_threshold_below_their_own():
    assert peaks(30_000, convert_to="l/s").n == 6
    for threshold, options in ((29, {}), (29_000, {"convert_to": "l/s"})):
        with pytest.raises(StormtailError, match="lists only the peaks above"):
            peaks(threshold, **options)


@pytest.mark.parametrize("text", [NRFA_CSV, NRFA_JSON])
def test_nrfa(text):
    read = Read(text)
    assert (read["value"], read.units["value"], read.codes) == (
        [1.5, None, 3],
        "m3/s",
        ["qualified_values"],
    )


def test_bodc():
    text = BODC
    read = Read(text)
    assert (read["ASLVTD02"], read["Residual"]) == (
        [3.282, None, None, 5.139],
        [0.168, None, None, -0.039],
    )
    assert (read.times[1], read["lon"][0]) == ("2014-01-02T00:15:00+00:00", -4.9)
    assert Read(text, keep_flagged=True)["ASLVTD02"] == [3.282, 7.912, None, 5.139]


def test_psmsl():
    read = Read(PSMSL)
    assert (read.times, read["value"]) == (["1985-11", "1985-12", "1986-01"], [7023, None, 6918])


def test_usgs_dry_is_no_flow_and_no_stage():
    read = Read(
        "site_no\tdatetime\t1_00060_00003\t2_00065_00003\n15s\t20d\t14n\t14n\n"
        "01\t2012-05-01\t6.5\t2.1\n01\t2012-05-02\tDry\tDry\n01\t2012-05-03\tIce\t2.5\n"
    )
    assert (read["1_00060_00003"], read["2_00065_00003"]) == ([6.5, 0, None], [2.1, None, 2.5])


def test_watstore():
    read = Read(WATSTORE)
    assert read.times == ["1950-12-28", "1954-01-01", "1955-12-01"]
    assert (read["peak_va"], read["site_no"][2], read["gage_ht"][0]) == (
        [5550, 7080, None],
        "07654321",
        8.75,
    )
    assert {"regulated_flow", "historic_peaks", "qualified_values"} <= set(read.codes)


def test_noaa_summaries_flag_only_a_check():
    read = Read(
        'STATION,DATE,EMXP,EMXP_ATTRIBUTES,PRCP,PRCP_ATTRIBUTES\nX,1981-01,60.5,"1,,0,14,",90.5,",,,0"\n'
        'X,1981-02,66.5,"T,0,0214,+",99.5,",T,X,0"\n'
    )
    assert (read["EMXP"], read["PRCP"]) == ([60.5, 66.5], [90.5, None])


def test_camels():
    read = Read(CAMELS)
    assert (read.times[1], read["value"], read.units["value"]) == (
        "1999-01-02",
        [1027, None],
        "ft3/s",
    )


def test_meteo_france():
    read = Read(METEO_FRANCE)
    assert (read.times[1], read["RR1"], read["NUM_POSTE"][0]) == (
        "2002-09-01T01:00:00",
        [3.7, None],
        "31001001",
    )


def test_dwd_archive():
    read = Read(dwd_archive())
    assert (read["TXK"], read.units["TXK"]) == ([9.5, None], "°C")


@pytest.mark.parametrize(
    ("names", "times", "first"),
    [
        ("Datum;Tid (UTC)", "2004-01-0{};06:00:00", "2004-01-01T06:00:00+00:00"),
        (
            "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn",
            "2003-12-31 06:00:01;2004-01-02 06:00:00;2004-01-0{}",
            "2004-01-01",
        ),
    ],
)
def test_smhi(names, times, first):
    read = Read(smhi(names, times))
    assert (read.times[0], read["Regn"], read.units["Regn"]) == (first, [0.6, 6.6], "millimeter")
    assert read.codes == ["qualified_values"]


def test_smhi_with_its_columns_turned_round():
    read = Read(
        "Enhet;Parameternamn\nmillimeter;Regn\n\nKvalitet;Regn;Tid (UTC);Datum;;Tidsutsnitt:\n"
        "G;0.6;06:00:00;2004-01-01;;En not\nY;6.6;06:00:00;2004-01-02\n"
    )
    assert (read.times[0], read["Regn"]) == ("2004-01-01T06:00:00+00:00", [0.6, 6.6])
    assert (read.units["Regn"], read.codes) == ("millimeter", ["qualified_values"])


def test_smhi_without_the_empty_column_before_its_notes():
    read = Read(smhi().replace(";;", ";"))
    assert (read.times[0], read["Regn"]) == ("2004-01-01T06:00:00+00:00", [0.6, 6.6])
    assert list(read.columns) == ["Regn", "Kvalitet"]


def test_waterml_collection():
    read = Read(WATERML)
    assert (read.columns, read.units["Flow"]) == (
        {"location": ["Weir"] * 3, "Flow": [1.5, None, None]},
        "m3/s",
    )


@pytest.mark.parametrize(
    ("spacing", "second"), [("PT15M", "2011-01-01T00:15"), ("P1M", "2011-02-01T00:00")]
)
def test_waterml_with_a_base_time(spacing, second):
    read = Read(bare_waterml(spacing))
    assert (read.times[1][:16], read.columns) == (second, {"value": [1.5, 1.5]})


@pytest.mark.parametrize(("name", "content"), AGENCY_FILES, ids=[name for name, _ in AGENCY_FILES])
def test_a_file_is_known_by_its_structure_however_it_was_saved(name, content):
    read = Read(content)
    assert read.format == name
    if isinstance(content, str):
        saved = Read(content.replace("\n", "\r\n").encode("utf-16"))
        assert (saved.times, saved.columns) == (read.times, read.columns)


def test_a_waterml_qualifier_is_not_the_value():
    qualifier = (
        "<metadata><qualifier><x:Category><x:value>10</x:value></x:Category></qualifier></metadata>"
    )
    assert "</value>" in (plain := bare_waterml())
    assert Read(plain.replace("</value>", f"</value>{qualifier}")).columns == Read(plain).columns


@pytest.mark.parametrize(
    "content",
    [
        BODC + BODC.replace("P1", "P2"),
        f"[STATION NUMBER]\n1\n[END]\n[STATION NUMBER]\n2\n[END]\n{WINFAP_MAXIMA}",
    ],
)
def test_two_stations_in_a_file_for_one_are_refused(content):
    with pytest.raises(StormtailError, match="Send each on its own"):
        Read(content)


def test_waterml_places_that_share_a_title_stay_apart():
    body = WATERML.partition(">")[2].removesuffix("</Collection>")
    both = (body.replace('x:title="Weir"', f'x:title="Weir" x:href="s/{k}"') for k in (1, 2))
    read = Read(WATERML.replace(body, "".join(both)))
    assert read["location"] == ["Weir (1)"] * 3 + ["Weir (2)"] * 3


def test_a_waterml_qualifier_may_mark_an_estimate():
    mark = '<metadata><qualifier x:title="Value has been estimated."/></metadata>'
    read = Read(bare_waterml().replace("</value>", f"</value>{mark}", 1))
    assert (read["value"], read.codes) == ([1.5, 1.5], ["qualified_values"])


@pytest.mark.parametrize(("second", "numbers"), [(7, ["1"] * 3 + ["2"] * 3), (1, None)])
def test_series_that_contradict_each_other_are_numbered(second, numbers):
    series = (
        ("run", [(f"2001-01-0{k}T00:00", value, 0) for k in (1, 2, 3)]) for value in (1, second)
    )
    assert Read(fews("", *series)).columns.get("series") == numbers


def test_a_monthly_summary_that_a_spreadsheet_gave_days_keeps_its_extremes():
    rows = "".join(f'US1,2001-0{k}-01,{k}.5,",T,0,03,+"\n' for k in (1, 2, 3))
    assert Read(f"STATION,DATE,EMXP,EMXP_ATTRIBUTES\n{rows}")["EMXP"] == [1.5, 2.5, 3.5]
