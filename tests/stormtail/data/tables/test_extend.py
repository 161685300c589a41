import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.extend import extend
from stormtail.numerics.arrays import is_missing
from stormtail.schema.errors import StormtailError
from tests.stormtail.data.files.reading import MemoryStore, netcdf


def extended(old, new, by=None):
    store = MemoryStore()
    old, new = (Dataset.open(store, store.add(content)) for content in (old, new))
    columns = [column for column in new.manifest.columns if column.type != "time"]
    table = extend(old, [new.read_rows(columns, 0, new.manifest.bounds[-1])], by)
    cells = [np.where(is_missing(f.column()), None, f.column()).tolist() for f in table.fields]
    return list(zip(table.times.labels(), *cells, strict=True)), table


def codes(table):
    return {notice.code for notice in table.notices}


CELLS = st.dictionaries(
    st.tuples(st.integers(2000, 2004), st.sampled_from("abc")), st.sampled_from([None, 1.5, 2.5])
)


@given(CELLS, CELLS)
def test_the_file_wins_wherever_it_has_a_value(old, new):
    def text(cells):
        return "year,station,flow\n" + "".join(
            f"{y},{s},{x or ''}\n" for (y, s), x in cells.items()
        )

    old, new = old | {(1990, "a"): 9.5, (1991, "a"): 8.5}, new | {(2010, "b"): 7.5}
    rows, table = extended(text(old), text(new))
    wanted = new | old | {key: x for key, x in new.items() if x}
    assert sorted(rows, key=str) == sorted(((*key, x) for key, x in wanted.items()), key=str)
    assert ("rows_replaced" in codes(table)) == any(x and old.get(key) for key, x in new.items())


@pytest.mark.parametrize("column", ["name", "station_name", "element", "river"])
def test_another_series_replaces_nothing(column):
    rows, _ = extended(f"year,{column},x\n2000,a,1\n2001,a,2\n", f"year,{column},x\n2001,b,7\n")
    assert rows == [(2000, "a", 1), (2001, "a", 2), (2001, "b", 7)]


def test_a_station_that_keeps_its_id_may_be_renamed():
    rows, _ = extended("year,id,name,x\n2000,k,a,1\n2001,k,a,2\n", "year,id,name,x\n2001,k,b,7\n")
    assert rows == [(2000, "k", "a", 1), (2001, "k", "b", 7)]


def test_a_dataset_of_one_time_has_stations_and_no_row_numbers():
    old = "year,station,x\n" + "".join(f"2000,{name},1\n" for name in "abcd")
    assert extended(old, "year,station,x\n2001,a,5\n")[0][:2] == [(2000, "a", 1), (2001, "a", 5)]


def test_a_column_of_units_is_converted_with_its_values():
    rows, _ = extended("year,rain,unit\n2000,1,mm\n2001,2,mm\n", "year,rain,unit\n2002,2,in\n")
    assert rows == [(2000, 1, "mm"), (2001, 2, "mm"), (2002, 50.8, "mm")]


@pytest.mark.parametrize("other", ["cm", "°C"])
def test_rows_in_several_units_keep_their_own(other):
    head = "year,station,level,unit\n"
    old = head + f"2000,a,1.5,m\n2000,b,150,{other}\n2001,b,160,{other}\n"
    rows, table = extended(old, head + f"2001,a,1.7,m\n2002,a,1.8,m\n2002,b,170,{other}\n")
    assert [row[2:] for row in rows] == [(x, "m") for x in (1.5, 1.7, 1.8)] + [
        (x, other) for x in (150, 160, 170)
    ]
    assert {table.get("level").units, *(own.units for own in table.caveats)} - {None} == {
        "m",
        other,
    }


@pytest.mark.parametrize("column", ["code", "code_station", "wban"])
def test_any_id_tells_stations_apart(column):
    head = f"year,{column},x\n"
    rows, _ = extended(
        head + "2000,k,1\n2000,m,2\n2001,k,3\n2001,m,4\n", head + "2001,k,7\n2001,m,8\n"
    )
    assert [row[2] for row in rows] == [1, 7, 2, 8]


def test_columns_are_matched_in_any_case_and_order_and_units_are_converted():
    old = "year,a (mm),b (mm)\n2000,1,2\n2001,3,4\n"
    rows, table = extended(old, "YEAR;c;B (cm)\n2002;7;0,6\n2001;8;\n")
    assert rows == [(2000, 1, 2, None), (2001, 3, 4, 8), (2002, None, 6, 7)]
    assert "converted" in table.notices[-1].message


def test_another_station_on_the_same_days_replaces_nothing():
    rows, _ = extended("date,site_no,q\n2000-01-13,17,1\n", "date,site_no,q\n2000-01-13,A4,2\n")
    assert rows == [("2000-01-13", "17", 1), ("2000-01-13", "A4", 2)]


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ("year,rain (m3/s)\n2002,1\n", "cannot be converted"),
        ("year,precipitation\n2002,1\n", "none of the dataset's columns"),
        ("date,rain\n2002-01-13,1\n", "times of the same kind"),
        ("rain\n1\n2\n", "Only one"),
        ("year,rain\n2002,1\n2002,2\n2002,3\n", "`by`"),
    ],
)
def test_what_does_not_match_is_refused(new, words):
    with pytest.raises(StormtailError, match=words):
        extended("year,rain (mm)\n2000,1\n2001,3\n", new)


def test_a_grid_stays_a_grid():
    def year(number):
        axes = {"time": (("time",), [number], {}), "lat": (("lat",), [1.0, 2.0], {})}
        rain = {"rain": (("time", "lat"), [[number + 0.1, number + 0.2]], {})}
        return netcdf({"time": 1, "lat": 2}, axes | rain)

    rows, table = extended(year(2000), year(2001))
    assert [row[-1] for row in rows] == [2000.1, 2001.1, 2000.2, 2001.2]
    assert table.grid["rows_per_cell"] == 2


MIXED = "year,station,q,units\n{0},a,100,cfs\n{0},b,3,m3/s\n"
PLAIN = "year,station,q (m3/s)\n{0},a,2.8316846592\n{0},b,3\n"


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [(MIXED, PLAIN, (100, "cfs")), (PLAIN, MIXED, (2.8316846592, "m3/s"))],
)
def test_new_rows_take_the_units_of_their_series(old, new, first):
    rows, _ = extended(old.format(2000), new.format(2001))
    assert [row[2:] for row in rows] == [first] * 2 + [(3, "m3/s")] * 2


@pytest.mark.parametrize(("old", "new"), [("007 B1", "007"), ("007", "007 B1")])
def test_a_station_is_not_split_where_one_table_reads_its_id_as_a_number(old, new):
    def text(year, names):
        return "year,station,q\n" + "".join(f"{year},{name},1.5\n" for name in names.split())

    rows, _ = extended(text(2000, old), text(2001, new))
    assert len({row[1] for row in rows}) == 2


def test_replaced_rows_that_differ_in_other_text_say_so():
    _, table = extended("year,basin2,x\n2000,a,1\n2001,a,2\n", "year,basin2,x\n2001,b,7\n")
    assert any("differ in basin2" in notice.message for notice in table.notices)


def test_another_gauge_on_the_same_river_replaces_nothing():
    head = "year,river,name,x\n"
    rows, _ = extended(f"{head}2000,t,a,1\n2001,t,a,2\n", f"{head}2001,t,b,7\n")
    assert [row[-1] for row in rows] == [1, 2, 7]
