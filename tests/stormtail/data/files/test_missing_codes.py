"""Codes for a missing value, and values that are far from the rest."""

import numpy as np
import pytest

from stormtail.data.series.suspect import may_have_suspects, suspects
from tests.stormtail.data.files.reading import RAIN, Read, message, yearly

FROST = [-3.5, 2, -9, 4.5, -12, 0, 7, -6, 1, -1]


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


def test_a_small_group_of_far_values_is_suspect():
    gusts = np.round(np.random.default_rng(1).gumbel(8, 2.5, 6000), 1)
    gusts[:5] = 52, 60, 71, 80, 98
    assert suspects(gusts).tolist() == [0, 1, 2, 3, 4]
    assert may_have_suspects(gusts[None])[0]


def test_heavy_tails_are_seldom_suspect():
    rain = np.random.default_rng(2).pareto(5, (300, 3000))
    assert sum(len(suspects(row)) > 1 for row in rain) <= 6


def test_a_missing_code_shows_the_decimal_mark():
    read = Read("date;flow\n2001-01-01;610.000\n2001-01-02;-999.000\n2001-01-03;695.700")
    assert read["flow"] == [610, None, 695.7]
