"""The rules that hold for a file from any provider."""

import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormtail.data.series.suspect import may_have_suspects, suspects
from stormtail.data.tables.select import read_series
from stormtail.schema.errors import StormtailError
from stormtail.schema.series import StoredSeries
from tests.stormtail.data.files.reading import MemoryStore, Read

RAIN = [0, 3.5, 12.25, 0, 7.5, 41, 2, 0.5, 19, 6]
ELEMENTS = {"rain": "mm", "wind": "m/s", "index": ""}
SITES = [("06328100.00", 140), ("06328900.00", 30)]
FROST = [-3.5, 2, -9, 4.5, -12, 0, 7, -6, 1, -1]


def yearly(values, name="x"):
    return f"year,{name}\n" + "".join(f"{1990 + k},{x}\n" for k, x in enumerate(values))


def message(read, code):
    return " ".join(w.message for w in read.manifest.warnings if w.code == code)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (RAIN, [-9, -9]),
        (RAIN, [-9.9, -99, -9999]),
        (FROST, [-99.99]),
        (FROST, [-999.9, -99999, -999999999]),
        (RAIN, [999.9, 999.99]),
        (FROST, [9999.9, 99999808, 999999999, -9999]),
        (RAIN, [999.9] * 30),
    ],
)
def test_codes_become_missing_unless_guessing_is_off(values, codes):
    read = Read(yearly(values + codes))
    assert read["x"] == values + [None] * len(codes)
    assert f"Took {len(codes)} value" in message(read, "missing_codes")
    assert Read(yearly(values + codes), missing=["none"])["x"] == values + codes


@pytest.mark.parametrize(
    "values",
    [
        [*RAIN, -9],
        [*FROST, -9],
        [*RAIN, 99, 999, 9999],
        [1012, 1020, 995, 999.9, 1003, 1008],
        [-120, 80, 140, -60, -99.99, 10],
        [8000, 12000, 9999.9, 30000, 99990],
    ],
)
def test_real_values_that_look_like_codes_stay(values):
    assert Read(yearly(values))["x"] == values


def test_a_station_number_of_nines_stays():
    text = "station,year,x\n" + "".join(
        f"{s},{y},1.5\n" for s in (11, 12, 99991) for y in (1990, 1991)
    )
    assert Read(text)["station"][-1] == 99991


@pytest.mark.parametrize(
    ("stamps", "first", "last"),
    [
        ([20200130.0, 20200131.0, 20200201.0], "2020-01-30", "2020-02-01"),
        ([2020123122, 2020123123, 2020123124], "2020-12-31T22:00:00", "2021-01-01T00:00:00"),
        ([202003010000, 202003010010, 202003010020], "2020-03-01T00:00:00", "2020-03-01T00:20:00"),
    ],
)
def test_running_digits_are_the_time_under_any_name(stamps, first, last):
    rows = [
        f"{site},{stamp},{k}.5\n" for site in (19990101, 19990102) for k, stamp in enumerate(stamps)
    ]
    read = Read("gauge,quando,rain\n" + "".join(rows))
    assert (read.times[0], read.times[-1], list(read.columns)) == (first, last, ["gauge", "rain"])


def test_a_constant_column_is_never_the_time():
    read = Read("gauge,rain\n" + "".join(f"20010203,{x}\n" for x in RAIN))
    assert read.times is None
    assert "unread_time" not in read.codes


def test_dates_that_were_not_taken_are_named_with_the_option_that_takes_them():
    text = "g,a,b,c,x\n" + "".join(f"7,2001,3,{k + 1},{x}\n" for k, x in enumerate(RAIN))
    assert "time=a,b,c" in message(Read(text), "unread_time")
    assert Read(text, time="a,b,c").times[-1] == "2001-03-10"
    assert "unread_time" not in Read(text, time="none").codes


LOGGER = '"TOA5","Mast","CR6","1"\n"TIMESTAMP","RECORD","Gust"\n"TS","RN","m/s"\n"","","Max"\n'
LOGGER += "".join(f'"2020-01-{k + 1:02} 00:00:00",{k},{x}\n' for k, x in enumerate(RAIN))


def test_names_are_in_the_line_that_names_the_time():
    read = Read(LOGGER)
    assert (read["Gust"], read.units["Gust"]) == (RAIN, "m/s")
    assert read.manifest.declared.measurement == "Gust"


def test_an_old_name_still_finds_its_column():
    store = MemoryStore()
    spec = StoredSeries(dataset=store.add(LOGGER), value="Max", where={"column_2": {"max": 4}})
    series = read_series(spec, store, ["column_2"])
    assert series.values.tolist() == RAIN[:5]
    assert series.rows.variable("column_2").tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "above", ["Station,Orlo\nUnits,mm\n", "Latitude:,52.1\n", "Made,2020-01-01\n"]
)
def test_keys_and_values_are_never_names(above):
    assert Read(above + "2001-01-01,1.5\n2001-01-02,2.5\n").columns == {"value": [1.5, 2.5]}


def test_an_undated_line_of_measurements_is_dropped_but_station_numbers_are_names():
    rows = "2001-01-01,1.5,2\n2001-01-02,2.5,7\n"
    read = Read(",27.4,3.5\n" + rows)
    assert (list(read.columns), read.codes) == (["column_2", "column_3"], ["rows_dropped"])
    assert list(Read(",9434,9170\n" + rows).columns) == ["9434", "9170"]


def test_a_wider_table_about_the_site_may_stand_above():
    site = "latitude,longitude,elevation,zone,short\n52.5,13.4,38.0,GMT,GMT\n\n"
    read = Read(site + "time,weather_code (wmo),rain (mm)\n2001-01-01,61,1.5\n2001-01-02,3,0\n")
    assert (read["rain (mm)"], read.manifest.declared.measurement) == ([1.5, 0], "rain (mm)")


def test_the_time_may_be_named_in_japanese():
    read = Read("年月日,降水量(mm),降水量(mm)\n,現象なし,品質情報\n2001/1/1,1.5,8\n2001/1/2,0,8\n")
    assert (read["降水量(mm)"], read.units["降水量(mm)"]) == ([1.5, 0], "mm")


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


def test_a_decimal_comma_beside_decimal_points_is_doubted():
    read = Read('date,lat,TMP\n2001-01-01,51.47,"+0077,1"\n2001-01-02,51.47,"+0151,1"\n')
    assert "a flag follows the comma" in message(read, "assumed")


@pytest.mark.parametrize(
    ("usual", "code", "named"),
    [
        (FROST, -99, True),
        ([*RAIN, -1], -99, True),
        (RAIN, -777, True),
        ([-60, -80, 5, 90], -99, False),
    ],
)
def test_a_repeated_code_that_stays_in_the_data_is_named(usual, code, named):
    values = np.array([*usual, code] * 40, float)
    assert set(values[suspects(values)]) == ({code} if named else set())
    assert may_have_suspects(values[None])[0]


def test_a_unit_belongs_to_the_name_above_it():
    text = "year   level   count   speed\n         (m)           (m/s)\n"
    text += "1990    1.25       3    12.5\n1991    1.75       4    14.5\n"
    assert Read(text).units == {"level": "m", "count": None, "speed": "m/s"}


def test_spaces_and_tabs_may_part_one_line():
    text = " 38.1\n 900\nYear Mnth Day rain tmax\n1999 01 01\t0.5\t14.5\n1999 01 02\t4.5\t12.5\n"
    read = Read(text)
    assert (read.times, read["tmax"]) == (["1999-01-01", "1999-01-02"], [14.5, 12.5])


def test_a_mark_never_costs_its_number():
    read = Read(yearly(["1.5", "18.5*", "<0.2", "> 90", "3.25E", "4", "7.5*"]))
    assert read["x"] == [1.5, 18.5, 0.2, 90, 3.25, 4, 7.5]
    assert "2 in x with the mark *" in message(read, "qualified_values")
    assert "1 in x with the mark < (the true value is lower)" in message(read, "qualified_values")


@pytest.mark.parametrize(
    "cell", ["e66.5", "E 66.5", "*66.5", "66.5 E", "66.5 *", "66.5(E)", "66.5 est"]
)
def test_nor_does_a_mark_that_leads_or_stands_apart(cell):
    read = Read(yearly([*RAIN, cell]))
    assert (read["x"], read.codes) == ([*RAIN, 66.5], ["qualified_values"])


@pytest.mark.parametrize("cells", [["4.3 W", "4.5 W", "0.2 E", "0"], ["E1", "E2", "E3", "E1.5"]])
def test_names_and_places_are_not_marked_numbers(cells):
    assert Read(yearly(cells))["x"] == cells


def test_a_letter_in_a_station_number_is_no_mark():
    rows = [f"{site},{1990 + k},{x}\n" for site in ("9434", "9434P") for k, x in enumerate(RAIN)]
    assert set(Read("est,year,x\n" + "".join(rows))["est"]) == {"9434", "9434P"}


def test_a_legend_declares_tenths_on_any_of_its_lines():
    legend = "RR = the rain of the day\n     in 0.1 mm\nTX : highest temperature (degC)\n\n"
    read = Read(legend + "year,RR,TX\n1990,125,30\n1991,7,31\n")
    assert (read["RR"], read["TX"]) == ([12.5, 0.7], [30, 31])
    assert read.units == {"RR": "mm", "TX": "degC"}
    doubted = Read("All amounts are given as tenths\n" + yearly([125, 7]))
    assert (doubted["x"], "speaks of tenths" in message(doubted, "assumed")) == ([125, 7], True)


def months(cell, prefix="D", suffix=""):
    names = [f"{prefix}{d:02}" for d in range(1, 32)] + [
        f"{prefix}{d:02}{suffix}" for d in range(1, 32) if suffix
    ]
    rows = [
        f"2001,{month},"
        + ",".join([*(str(cell(d, d <= days)) for d in range(1, 32)), *["1"] * 31 * bool(suffix)])
        for month, days in ((1, 31), (2, 28), (4, 30))
    ]
    return "year,month," + ",".join(names) + "\n" + "\n".join(rows)


@pytest.mark.parametrize("padding", ["", 0, -9999, -1])
@pytest.mark.parametrize(("prefix", "suffix"), [("", ""), ("Chuva", "Status")])
def test_a_column_for_each_day_becomes_a_daily_series(padding, prefix, suffix):
    text = months(lambda day, exists: day if exists else padding, prefix, suffix)
    read = Read(text)
    assert read.columns == {"value": [*range(1, 32), *range(1, 29), *range(1, 31)]}
    assert read.times[58:60] == ["2001-02-28", "2001-04-01"]
    assert len(Read(text, layout="columns").times) == 3


def test_thirty_one_stations_are_no_days():
    assert len(Read(months(lambda day, _: day + 0.5, "S")).columns) == 31


@pytest.mark.parametrize("own", [{}, {"level": 7}, {"level": "7,5"}])
def test_times_without_values_give_way_to_the_readings_in_them(own):
    days = [
        {
            "source": "SN1:0",
            "time": f"2001-01-0{k}",
            "seen": [{"element": "rain", "value": k + 0.5}],
        }
        | own
        for k in (1, 2, 3)
    ]
    read = Read(json.dumps({"data": days}))
    assert read.times == ["2001-01-01", "2001-01-02", "2001-01-03"]
    assert read.columns.get("value") == (None if own else [1.5, 2.5, 3.5])


def test_nested_json_gives_the_records_of_sibling_lists():
    def points(size):
        return [{"t": f"2020-01-0{k + 1}", "obs": {"level": k + 0.5}} for k in range(size)]

    sites = [{"site": {"name": name}, "points": points(2)} for name in "ABC"]
    read = Read(json.dumps({"links": [{"to": "x"}], "result": {"series": sites}}))
    assert read.columns == {"obs.level": [0.5, 1.5] * 3, "site.name": list("AABBCC")}
    keyed = Read(json.dumps({"A": points(3), "B": points(1)}))
    assert keyed.columns == {"obs.level": [0.5, 1.5, 2.5, 0.5], "series": list("AAAB")}


def test_workbook_text_is_tidied():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "x"], [1990, "1\u202f234,5"], [1991, "－１２,５"]):
        book.active.append(row)
    book.save(file)
    assert Read(file.getvalue())["x"] == [1234.5, -12.5]


def test_a_table_without_numbers_says_so():
    read = Read(yearly(["1.5 m high", "2.5 m high"]))
    assert "'1.5 m high'" in message(read, "no_numbers")
    assert read.manifest.declared.measurement is None


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (
            yearly(RAIN).replace("1993", "19\x0093"),
            "Line 5 holds a NUL byte.*binary, damaged or UTF-16",
        ),
        ("[Site]\nname=x\n[Readings]\n1990,1\n1991,2\n", r"\[Site\], \[Readings\]"),
    ],
)
def test_a_refusal_names_its_cause_and_place(content, said):
    with pytest.raises(StormtailError, match=said):
        Read(content)


def test_the_measurement_is_never_a_number_of_a_station_or_row_or_a_flag():
    rows = [f"{k + 1},{700 + k // 60},{k % 3},{1900 + k % 60},{k * 7 % 11}.5\n" for k in range(240)]
    assert Read("n,pst,qc,year,q\n" + "".join(rows)).manifest.declared.measurement == "q"


def test_a_small_group_of_far_values_is_suspect():
    gusts = np.round(np.random.default_rng(1).gumbel(8, 2.5, 6000), 1)
    gusts[:5] = 52, 60, 71, 80, 98
    assert suspects(gusts).tolist() == [0, 1, 2, 3, 4]
    assert may_have_suspects(gusts[None])[0]


def test_heavy_tails_are_seldom_suspect():
    rain = np.random.default_rng(2).pareto(5, (300, 3000))
    assert sum(len(suspects(row)) > 1 for row in rain) <= 6


@given(st.lists(st.integers(-8000, 99_000).map(lambda x: x / 100), min_size=2, max_size=30))
def test_ordinary_numbers_come_back_as_written(values):
    assert Read(yearly([0.5, *values]), missing=["none"])["x"] == [0.5, *values]


def test_a_slip_in_a_year_is_refused_and_not_taken_for_a_mark():
    with pytest.raises(StormtailError, match="Line 3"):
        Read("year,month,x\n2000,1,3\n200O,2,4\n2000,3,5\n2000,4,1\n2000,5,1")


def test_brackets_are_named_whether_they_negate_or_mark():
    read = Read(yearly([*RAIN, "(8.5)"]))
    assert (read["x"][-1], read.codes) == (-8.5, ["bracketed_values"])
    read = Read(yearly([*RAIN, "8.5)", "7.5]"]))
    assert (read["x"][-2:], read.codes) == ([8.5, 7.5], ["qualified_values"])


def test_a_missing_code_shows_the_decimal_mark():
    read = Read("date;flow\n2001-01-01;610.000\n2001-01-02;-999.000\n2001-01-03;695.700")
    assert read["flow"] == [610, None, 695.7]


def test_a_logger_names_its_row_numbers_with_a_hash():
    read = Read("#,Date Time,Level (m)\n1,2001-01-01 00:00,9.5\n2,2001-01-01 01:00,10.5")
    assert (read["Level (m)"], read.manifest.declared.measurement) == ([9.5, 10.5], "Level (m)")
    assert read.manifest.column("column_3").max == 10.5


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


def test_stations_in_json_need_not_have_the_same_fields():
    def station(**more):
        return {"data": [{"date": f"2001-01-0{day}", "q": day + 0.5} | more for day in (1, 2)]}

    read = Read(json.dumps({"A": station(), "B": station(flag="x")}))
    assert (read["q"], read["series"][-1]) == ([1.5, 2.5] * 2, "B.data")


def test_a_forecast_beside_the_observations_is_not_one_of_them():
    days = [{"date": f"2001-01-{day:02}", "value": 1.5} for day in range(1, 20)]
    read = Read(
        json.dumps({"observed": days[:-2], "forecast": [day | {"lower": 1} for day in days[-2:]]})
    )
    assert (len(read["value"]), read.codes) == (17, ["assumed"])


def test_json_that_is_keyed_by_compact_dates_or_hides_lists_in_its_rows():
    read = Read(json.dumps({"parameter": {"T": {"20010101": 6.5, "20010102": 7.5}}}))
    assert (read.times, read["T"]) == (["2001-01-01", "2001-01-02"], [6.5, 7.5])
    rows = [{"date": f"2001-01-0{day}", "z": 90, "readings": [{"value": 1.5}]} for day in (1, 2)]
    assert "readings were left out" in Read(json.dumps(rows)).manifest.warnings[0].message


@pytest.mark.parametrize("date", ["01/{:02}/2001", "{:02}/01/2001"])
def test_a_column_for_each_day_settles_the_order_of_dates(date):
    names = ";".join(f"Rain{day:02} (mm)" for day in range(1, 32))
    rows = (
        f"{date.format(month)};{'1;' * days}{';' * (31 - days)}"
        for month, days in ((3, 31), (4, 30))
    )
    read = Read("\n".join([f"Date;{names}", *rows]))
    assert (read.times[0], read.times[-1], read.units) == (
        "2001-03-01",
        "2001-04-30",
        {"value": "mm"},
    )


@pytest.mark.parametrize(
    ("name", "other"), [("END", 20010131), ("Vindriktning", 270), ("RR_DAU", 8)]
)
def test_dates_directions_and_durations_are_not_the_measurement(name, other):
    rows = (f"{2001 + k},{other - k * k},{x}" for k, x in enumerate(RAIN[:4]))
    assert Read("\n".join([f"year,{name},rain", *rows])).manifest.declared.measurement == "rain"


def test_a_site_number_may_be_sent_as_a_number():
    store = MemoryStore()
    rows = (f"3{site:<15}{year}0501{flow:>7}\n" for site, flow in SITES for year in (1990, 1991))
    dataset = store.add("Z06328100.00\n" + "".join(rows))
    chosen = StoredSeries(dataset=dataset, value="peak_va", where={"site_no": 6328100.0})
    assert read_series(chosen, store, ()).values.tolist() == [140, 140]
