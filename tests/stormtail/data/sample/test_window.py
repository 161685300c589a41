import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormtail.data.sample.draw import draw, prepared
from stormtail.data.sample.window import rolling_sums
from stormtail.data.series.inline import read_inline
from stormtail.schema.errors import StormtailError
from stormtail.schema.sample import Blocks, Largest, Peaks
from stormtail.schema.series import InlineSeries

DAYS = pd.date_range("1990-01-01", "2005-12-31")


def rain(seed=0):
    """With dry spells, missing values and absent rows."""
    rng = np.random.default_rng(seed)
    values = rng.gamma(0.7, 9, len(DAYS)).round(1) * (rng.random(len(DAYS)) < 0.4)
    return pd.Series(values, DAYS).mask(rng.random(len(DAYS)) < 0.004)[
        rng.random(len(DAYS)) > 0.004
    ]


def series_of(record, /, **more):
    values = [None if np.isnan(x) else x for x in record]
    return read_inline(
        InlineSeries(values=values, times=record.index.astype(str).tolist(), **more), ()
    )


@given(st.lists(st.integers(-99, 99), min_size=1, max_size=40), st.data())
def test_rolling_sums_are_exact(values, data):
    length = data.draw(st.integers(1, len(values)))
    wanted = [sum(values[k : k + length]) for k in range(len(values) - length + 1)]
    assert rolling_sums(np.array(values, float), length).tolist() == wanted


@pytest.mark.parametrize(
    ("duration", "statistic", "steps"), [("3d", "sum", 3), (7, "mean", 7), ("24h", "sum", 1)]
)
def test_windows_and_their_blocks_are_those_of_pandas(duration, statistic, steps):
    record, spec = (
        rain(),
        Blocks(window={"duration": duration, "statistic": statistic}, start_month=4),
    )
    wanted = getattr(record.reindex(DAYS).rolling(steps), statistic)()
    values = prepared(series_of(record), spec)[0].values
    np.testing.assert_allclose(values, wanted[record.index], atol=1e-9)
    assert not ((values != 0) & (np.abs(values) < 1e-6)).any()
    maxima = wanted.groupby(DAYS.year + (DAYS.month >= 4)).max().iloc[1:-1]
    np.testing.assert_allclose(draw(series_of(record), spec).values, maxima)


@pytest.mark.parametrize(("separation", "warned"), [(None, True), ("2d", True), ("3d", False)])
def test_peaks_within_one_window_are_flagged(separation, warned):
    spec = Peaks(threshold=50, separation=separation, window={"duration": "3d", "statistic": "sum"})
    codes = [notice.code for notice in draw(series_of(rain()), spec).notices]
    assert codes.count("clustered_peaks") == warned


@pytest.mark.parametrize(
    ("duration", "record", "words"),
    [("36h", None, "1.5 steps"), ("3d", "events", "list events"), (9_000, None, "never has")],
)
def test_a_window_that_does_not_suit_is_refused(duration, record, words):
    with pytest.raises(StormtailError, match=words):
        draw(
            series_of(rain(), record=record),
            Blocks(window={"duration": duration, "statistic": "sum"}),
        )


@pytest.mark.parametrize("lower", [False, True])
def test_the_largest_events_are_those_of_the_definition(lower):
    record, sign = rain(1).round(), -1 if lower else 1
    sample = draw(series_of(sign * record), Largest(r=4, separation="5d"), lower)
    wanted = []
    for _, year in record.dropna().groupby(lambda day: day.year):
        days, y = year.index.day_of_year.to_numpy(), year.to_numpy()
        ahead = days - days[:, None]
        beaten = ((ahead < 0) & (y >= y[:, None])) | ((ahead > 0) & (y > y[:, None]))
        wanted += sorted(y[~(beaten & (np.abs(ahead) <= 5)).any(axis=1)], reverse=True)[:4]
    assert (sign * sample.values).tolist() == wanted
    assert (sample.summary.blocks, sample.summary.n) == (16, 64)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("tenths", [147, 203, 261])
def test_a_sum_that_equals_the_threshold_does_not_pass_it(tenths, precision):
    whole = (rain() * 10).round()
    window = {"duration": 3, "statistic": "sum"}
    exact, decimal = (
        draw(series_of(record), Peaks(threshold=threshold, window=window))
        for record, threshold in (
            (whole, tenths),
            ((whole / 10).astype(precision).astype(float), tenths / 10),
        )
    )
    assert decimal.positions.tolist() == exact.positions.tolist()
