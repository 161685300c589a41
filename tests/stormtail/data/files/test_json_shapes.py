"""Where the rows of a JSON document are found."""

import json

import pytest

from tests.stormtail.data.files.reading import Read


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


def test_a_list_of_qualifiers_is_kept_and_the_owners_of_the_rows_are_not_missed():
    days = [
        {"time": f"2001-01-0{k}", "seen": [{"value": k + 0.5, "qualifiers": ["1", "4"]}]}
        for k in (1, 2, 3)
    ]
    read = Read(json.dumps({"data": days}))
    assert (read["qualifiers"], read.codes) == (["1|4"] * 3, [])
