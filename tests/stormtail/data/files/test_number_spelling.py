"""Numbers with marks, brackets and doubtful separators."""

import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormtail.schema.errors import StormtailError
from tests.stormtail.data.files.reading import RAIN, Read, message, yearly


def test_a_decimal_comma_beside_decimal_points_is_doubted():
    read = Read('date,lat,TMP\n2001-01-01,51.47,"+0077,1"\n2001-01-02,51.47,"+0151,1"\n')
    assert "a flag follows the comma" in message(read, "assumed")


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
