"""Where the names, times and values stand in a file from any provider."""

import pandas as pd
import pytest

from stormtail.data.tables.select import read_series
from stormtail.schema.errors import StormtailError
from stormtail.schema.series import StoredSeries
from tests.stormtail.data.files.reading import RAIN, MemoryStore, Read, message, yearly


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


def test_spaces_and_tabs_may_part_one_line():
    text = " 38.1\n 900\nYear Mnth Day rain tmax\n1999 01 01\t0.5\t14.5\n1999 01 02\t4.5\t12.5\n"
    read = Read(text)
    assert (read.times, read["tmax"]) == (["1999-01-01", "1999-01-02"], [14.5, 12.5])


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


def test_a_logger_names_its_row_numbers_with_a_hash():
    read = Read("#,Date Time,Level (m)\n1,2001-01-01 00:00,9.5\n2,2001-01-01 01:00,10.5")
    assert (read["Level (m)"], read.manifest.declared.measurement) == ([9.5, 10.5], "Level (m)")
    assert read.manifest.column("column_3").max == 10.5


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


SITES = [("06328100.00", 140), ("06328900.00", 30)]


def test_a_site_number_may_be_sent_as_a_number():
    store = MemoryStore()
    rows = (f"3{site:<15}{year}0501{flow:>7}\n" for site, flow in SITES for year in (1990, 1991))
    dataset = store.add("Z06328100.00\n" + "".join(rows))
    chosen = StoredSeries(dataset=dataset, value="peak_va", where={"site_no": 6328100.0})
    assert read_series(chosen, store, ()).values.tolist() == [140, 140]


@pytest.mark.parametrize("head", ["", "year day Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n"])
def test_a_line_for_each_day_with_a_column_for_each_month(head):
    rows = (
        f"{year} {day} " + " ".join(str(100 * month + day) for month in range(1, 13))
        for year in (2003, 2004)
        for day in range(1, 32)
    )
    read = Read(head + "\n".join(rows), **({"layout": "months"} if head else {}))
    days = pd.date_range("2003-01-01", "2004-12-31")
    assert read.times == list(days.strftime("%Y-%m-%d"))
    assert read.columns == {"value": list(100 * days.month + days.day)}


def test_rows_whose_label_is_a_word_among_numbers_are_data():
    members, days = ["ctrl", *range(1, 20)], pd.date_range("2026", periods=6).astype(str)
    rows = "".join(f"A,{member},{day},5.5\n" for member in members for day in days)
    read = Read(f"station,member,date,q\n{rows}")
    assert (read["q"], len(set(read["member"]))) == ([5.5] * 120, 20)
