"""Tables as people save them."""

import csv
import datetime as dt
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stormtail import StormtailError
from tests.stormtail.data.files.reading import Read

DAYS = [dt.date(1999, 12, 1) + dt.timedelta(k) for k in range(70)]
VALUES = [None if k == 5 else round((k * 37 % 101) * 13.7 - 20, 1) for k in range(70)]
ISO = [day.isoformat() for day in DAYS]


@settings(max_examples=400)
@given(
    separator=st.sampled_from(",;\t|"),
    comma=st.booleans(),
    spelling=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%Y%m%d",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%d%b%Y",
            "%Y/%m/%d 00:00",
        ]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(
        [
            [],
            [["Año 2000, daily"]],
            [["# note"], []],
            [["2000 report", "", ""], ["", "", ""]],
            [["Station", "1234"]],
        ]
    ),
    footer=st.sampled_from([[], [[], ["Source: us"]], [["Total", "", "99"]]]),
    gap=st.sampled_from(["", "NA", "-9999", "#N/A", "NaN"]),
    packed=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_table(**way):
    text = io.StringIO()
    numbers = [
        way["gap"] if v is None else str(v).replace(".", "," if way["comma"] else ".")
        for v in VALUES
    ]
    rows = [
        [day.strftime(way["spelling"]), "Málaga; sur", n]
        for day, n in zip(DAYS, numbers, strict=True)
    ]
    writer = csv.writer(
        text, delimiter=way["separator"], lineterminator=way["ending"], quoting=way["quoting"]
    )
    writer.writerows(
        [*way["title"], ["Fecha", "estación", "caudal"], *rows[:9], [], *rows[9:], *way["footer"]]
    )
    data = text.getvalue().encode(way["encoding"])
    read = Read(gzip.compress(data) if way["packed"] else data)
    assert (read.times, read.columns) == (ISO, {"estación": ["Málaga; sur"] * 70, "caudal": VALUES})


@pytest.mark.parametrize(
    ("text", "times", "columns"),
    [
        ("1951,4.5\n1952,3\n1953,5\n", [1951, 1952, 1953], {"value": [4.5, 3, 5]}),
        ("4.5\n3\n\n5\n", None, {"value": [4.5, 3, 5]}),
        ("rain\nNA\n4,5\n3\n", None, {"rain": [None, 4.5, 3]}),
        ("# YEAR  RAIN (mm)\n 1951   4,5\n 1952   3,1\n", [1951, 1952], {"RAIN (mm)": [4.5, 3.1]}),
        (
            "year  a    b\n1951  1.5  2.5\n1952       3.5\n1953  1.0  4.5\n",
            [1951, 1952, 1953],
            {"a": [1.5, None, 1], "b": [2.5, 3.5, 4.5]},
        ),
        (
            "Jahr;Monat;Tag;N\n2000;2;28;1\n2000;2;29;2\n2000;2;30;-999\n",
            ["2000-02-28", "2000-02-29"],
            {"N": [1, 2]},
        ),
        ("year,month,x\n2000,Jan,1\n2000,Feb,2\n", ["2000-01", "2000-02"], {"x": [1, 2]}),
        ("year,doy,x\n2000,60,1\n2000,61,2\n", ["2000-02-29", "2000-03-01"], {"x": [1, 2]}),
        (
            "date,time,x\n13/1/2000,12:30 AM,1\n13/1/2000,1:00 PM,2\n",
            ["2000-01-13T00:30:00", "2000-01-13T13:00:00"],
            {"x": [1, 2]},
        ),
        (
            "date level\n2000-01-01 23:00 1.5\n2000-01-01 24:00 2.5\n",
            ["2000-01-01T23:00:00", "2000-01-02T00:00:00"],
            {"level": [1.5, 2.5]},
        ),
        (
            "t,x\n2000-01-01T00:00-03:30,1\n2000-01-01T06:00Z,2\n",
            ["2000-01-01T00:00:00-03:30", "2000-01-01T06:00:00+00:00"],
            {"x": [1, 2]},
        ),
        ("date,x\n01/01/1950,1\n01/01/1951,2\n", ["1950-01-01", "1951-01-01"], {"x": [1, 2]}),
        ("date,x\n36526,1\n36527,2\n", ["2000-01-01", "2000-01-02"], {"x": [1, 2]}),
        ("date,x\nyyyy-mm,mm\n2000-02,1\n2000-01,2\n", ["2000-01", "2000-02"], {"x": [2, 1]}),
        ('"year","x"\n"1",1951,4\n"2",1952,5\n', [1951, 1952], {"column_1": [1, 2], "x": [4, 5]}),
        ("year mm\n1951 3\n1952 11\n", [1951, 1952], {"mm": [3, 11]}),
        (
            '"date" "x"\n"2000-01-01" 3\n"2000-01-02" 4\n',
            ["2000-01-01", "2000-01-02"],
            {"x": [3, 4]},
        ),
        ("x\n1 234,5\n2 500,1\n", None, {"x": [1234.5, 2500.1]}),
        ("season,x\n2000-01,4\n2001-02,5\n", [2001, 2002], {"x": [4, 5]}),
        ("season,x\n1998/99,4\n1999/2000,5\n", [1999, 2000], {"x": [4, 5]}),
        ("date,x\n-86400000000,4\n1000080000000,5\n", ["1967-04-07", "2001-09-10"], {"x": [4, 5]}),
        (
            "site,X1951,X1952,X1953,X1954,X1955,Mean\na,1,2,3,4,5,3\n",
            [*range(1951, 1956)],
            {"site": ["a"] * 5, "Mean": [3] * 5, "value": [1, 2, 3, 4, 5]},
        ),
        (
            "site,1951,1952,1953,1954,1955,lat\na,1,2,3,4,5,40\n",
            [*range(1951, 1956)],
            {"site": ["a"] * 5, "lat": [40] * 5, "value": [1, 2, 3, 4, 5]},
        ),
        ("year,101,102\n1951,4,5\n1952,6,7\n", [1951, 1952], {"101": [4, 6], "102": [5, 7]}),
        ("year,x,x\n1951,4,5\nyear,x,x\n1952,6,7\n", [1951, 1952], {"x": [4, 6], "x_2": [5, 7]}),
        ('year,x\n1951,"1,234.5"\n1952,"2,500"\n', [1951, 1952], {"x": [1234.5, 2500]}),
        (
            "year;x\n1951;1.234,5\n1952;2.500\n1953;(3,5)\n",
            [1951, 1952, 1953],
            {"x": [1234.5, 2500, -3.5]},
        ),
        (
            "site,year,x\n0335,1951,T\n0335,1952,999\n",
            [1951, 1952],
            {"site": ["0335"] * 2, "x": [0, 999]},
        ),
        (
            "site,1951,1952,1953,1954,1955\na,1,2,3,4,5\nb,6,7,8,9,0\n",
            [*range(1951, 1956)] * 2,
            {"site": [*"aaaaabbbbb"], "value": [1, 2, 3, 4, 5, 6, 7, 8, 9, 0]},
        ),
    ],
)
def test_layouts(text, times, columns):
    read = Read(text)
    assert (read.times, read.columns) == (times, columns)


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        (
            "date,x\n01/02/2000,1\n01/03/2000,2\n",
            {"date_order": "dmy"},
            ["2000-02-01", "2000-03-01", 1, 2],
        ),
        (
            "date,x\n01/02/2000,1\n01/03/2000,2\n",
            {"date_order": "mdy"},
            ["2000-01-02", "2000-01-03", 1, 2],
        ),
        ("year;x\n1951;1,234\n1952;987\n", {"decimal": "comma"}, [1951, 1952, 1.234, 987]),
        ("year;x\n1951;1,234\n1952;987\n", {"decimal": "point"}, [1951, 1952, 1234, 987]),
        ("year;x\n1951;68.500\n1952;12.250\n", {"decimal": "comma"}, [1951, 1952, 68500, 12250]),
        ("year\tx\n1951\t812\n1952\t1.234\n", {"decimal": "comma"}, [1951, 1952, 812, 1234]),
        ("x;lat\n812;47.25\n1.234;47.25\n", {"decimal": "comma"}, [812, 1234]),
        ("41,2\n37,5\n", {"separator": "none"}, [41.2, 37.5]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, option, expected):
    with pytest.raises(StormtailError, match=next(iter(option))) as caught:
        Read(text)
    assert caught.value.code == "ambiguous_file"
    read = Read(text, **option)
    assert [*(read.times or []), *next(iter(read.columns.values()))] == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("year,x\n", "No rows"),
        ("year,x\n1951,41,2\n1952,37,5\n", "decimal commas"),
        ("year,x\n1951,41\n1952,37,5\n1953,4\n", "Line 3"),
        ("date,x\n2001-02-27,1\n2001-02-30,2\n2001-03-01,3\n2001-03-02,3\n", "Line 3"),
        ('year,s,x\n1951,"a,1\n1952,b,2\n1953,c,3\n1954,d,4\n', "quotation mark"),
        ("date,x\nspring,1\nautumn,2\n", "time=none"),
        (gzip.compress(b"year,x\n1951,1\n")[:-9], "cut short"),
        ("<html>404</html>", "web page"),
    ],
)
def test_refusals(content, words):
    with pytest.raises(StormtailError, match=words):
        Read(content)


def column(values, **options):
    return Read("year,x\n" + "".join(f"{1900 + k},{v}\n" for k, v in enumerate(values)), **options)


def test_codes_are_missing_only_where_they_lie_far_off():
    assert column([-30, -5, 10, -99.9, -9999, 9999])["x"] == [-30, -5, 10, None, None, 9999]
    assert column([-120, -40, 80, -99.9, -999])["x"] == [-120, -40, 80, -99.9, None]
    assert column([1, 99, "err", 2], missing=["99,err"])["x"] == [1, None, None, 2]


def test_a_wild_value_is_kept_and_named():
    read = column([*range(20), 77777777])
    assert read["x"][-1] == 77777777
    assert "77777777 at 1920" in read.manifest.warnings[0].message


@pytest.mark.parametrize("code", [-99, -9.9])
def test_a_likely_code_among_positive_values_is_named(code):
    assert f"{code} at 1920" in column([*range(0, 2000, 100), code]).manifest.warnings[0].message
    assert column([*range(-500, 1500, 100), code]).codes == []


def test_three_decimals_beside_a_wild_value_stay_decimals():
    assert column([1.234, 2.345, 77777777])["x"] == [1.234, 2.345, 77777777]


def test_text_among_numbers_is_named():
    read = column([1.5, 2, "Eqp", 4])
    assert read["x"] == [1.5, 2, None, 4]
    assert "'Eqp' in x on line 4" in read.manifest.warnings[0].message


def test_months_in_columns_stay_unless_asked():
    text = (
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Mean\n2000,"
        + ",".join(map(str, range(13)))
        + "\n"
    )
    assert Read(text)["Mean"] == [12]
    melted = Read(text, layout="months")
    assert (melted.times[-1], melted.columns) == ("2000-12", {"value": list(range(12))})


def test_a_zip_of_one_file():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("../a.csv", "year,x\n1951,4\n")
    assert Read(data.getvalue())["x"] == [4]
