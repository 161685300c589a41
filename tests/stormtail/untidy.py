"""Simulated records with a known truth and the untidiness of real ones.

Each function takes a random generator and gives the keywords of `stormtail.fit`.
"""

import numpy as np
from scipy import stats

YEARS = np.arange(1981, 2021)
DAYS = np.arange("1981-01-01", "2021-01-01", dtype="datetime64[D]")
SHARE = (DAYS - DAYS.astype("datetime64[Y]")).astype(float) / 365.25
MONTHS = DAYS.astype("datetime64[M]").astype(int) % 12 + 1
ELAPSED = np.arange(len(DAYS)) / 365.25
WINTER = np.cos(2 * np.pi * SHARE)
DAILY, EXCESS = stats.genpareto(0.05, scale=3), stats.genpareto(0.1, 20, 5)
STORMS_A_YEAR, STORM_TREND = 4.0, 0.03


def daily_level(period):
    return DAILY.isf(1 / (period * 365.25))


def storm_level(period, rate=STORMS_A_YEAR):
    return EXCESS.isf(1 / (period * rate))


def with_gaps(rng, values):
    """It starts in mid-year, and loses 20 spells of up to two months."""
    values = values.copy()
    values[: rng.integers(100, 250)] = np.nan
    for start in rng.integers(len(values), size=20):
        values[start : start + rng.integers(60)] = np.nan
    return values


def _peaks(values, threshold, distribution="gpd", **more):
    sample = {"threshold": threshold}
    return {"values": values, "times": DAYS, "distribution": distribution, "sample": sample} | more


def _annual(rng, size=60, shape=0.1):
    values = stats.genextreme.rvs(-shape, 50, 8, size, random_state=rng)
    values[rng.random(size) < 0.1] = np.nan
    return {"values": values, "times": np.arange(2021 - size, 2021)}


def annual_maxima(rng):
    return _annual(rng)


def annual_with_trend(rng):
    record = _annual(rng)
    return record | {"values": record["values"] + np.linspace(0, 10, 60), "location": "~ year"}


def annual_with_prior(rng):
    return _annual(rng, 40) | {"method": "gmle"}


def daily_peaks(rng):
    return _peaks(with_gaps(rng, DAILY.rvs(len(DAYS), rng)), 15)


def finely_rounded_peaks(rng):
    record = daily_peaks(rng)
    return record | {"values": record["values"].round(1)}


def seasonal_values(rng):
    return rng.gumbel(20 + 6 * WINTER, 3)


def seasonal_peaks(rng):
    return _peaks(with_gaps(rng, seasonal_values(rng)), 36)


def seasonal_process(rng):
    values = with_gaps(rng, seasonal_values(rng))
    return _peaks(values, 36, "point_process", location="~ harmonics(1)")


def seasonal_threshold(rng):
    threshold = {"quantile": 0.985, "formula": "~ harmonics(1)"}
    return _peaks(with_gaps(rng, seasonal_values(rng)), threshold, rate="~ 1")


def yearly_blocks(rng):
    return {
        "values": with_gaps(rng, seasonal_values(rng)),
        "times": DAYS,
        "sample": {"block": "year"},
    }


def seasonal_days(rng):
    values = with_gaps(rng, seasonal_values(rng))
    return {"values": values, "times": DAYS, "distribution": "gumbel", "location": "~ harmonics(1)"}


def event_list(rng, trend=0.0):
    rates = STORMS_A_YEAR / 365.25 * np.exp(trend * (ELAPSED - 39.5))
    times = DAYS[rng.random(len(DAYS)) < rates]
    return _peaks(EXCESS.rvs(len(times), rng), 20) | {"times": times}


def stated_events(rng):
    return event_list(rng) | {"observed": [[1981, 2020]]}


def rising_counts(rng):
    """Storms have come to `STORMS_A_YEAR` by the last year."""
    return event_list(rng, STORM_TREND) | {"observed": [[1981, 2020]]}


def rising_counts_with_rate(rng):
    return rising_counts(rng) | {"rate": "~ year"}


def fast_rising_counts(rng):
    return event_list(rng, 0.05) | {"observed": [[1981, 2020]]}


def dry_river(rng):
    values = np.where(rng.random(60) < 0.2, 0.0, 5 * rng.weibull(1.5, 60))
    return {
        "values": values,
        "times": np.arange(1961, 2021),
        "tail": "lower",
        "distribution": "normal",
    }


def dry_river_with_zeros(rng):
    return dry_river(rng) | {"distribution": "weibull", "zeros": True}


def rounded_peaks(rng):
    record = daily_peaks(rng)
    return record | {"values": record["values"].round()}


def rounded_until_lately(rng):
    record = daily_peaks(rng)
    return record | {"values": np.where(ELAPSED < 35, record["values"].round(), record["values"])}


def threshold_under_a_list(rng):
    return stated_events(rng) | {"sample": {"threshold": 20 - EXCESS.mean() / 4}}


def floods_before_the_gauge(rng):
    """Of the first five years, only the days that passed the threshold are listed."""
    record = daily_peaks(rng)
    listed = (ELAPSED > 5) | (record["values"] > record["sample"]["threshold"])
    return record | {"values": np.where(listed, record["values"], np.nan)}


def low_threshold(rng):
    return daily_peaks(rng) | {"sample": {"threshold": 1}}


def changing_step(rng):
    """It is read weekly for 20 years, and then daily."""
    kept = (ELAPSED > 20) | (np.arange(len(DAYS)) % 7 == 0)
    return _peaks(DAILY.rvs(kept.sum(), rng), 15) | {"times": DAYS[kept]}


def dependent_days(rng):
    """Each value lasts four days, so the extremal index is 1/4."""
    values = np.repeat(rng.gumbel(10, 3, len(DAYS) // 4 + 1), 4)[: len(DAYS)]
    return {"values": values, "times": DAYS, "distribution": "gumbel"}


def bounded_with_prior(rng):
    return _annual(rng, 100, -0.45) | {"method": "gmle"}


def _without_winters(rng, months):
    lost = np.isin(MONTHS, months) & (rng.random(41) < 0.7)[(ELAPSED + 0.5).astype(int)]
    return np.where(lost, np.nan, seasonal_values(rng))


def peaks_without_winters(rng):
    return _peaks(_without_winters(rng, [12, 1, 2]), 36)


def blocks_without_winters(rng):
    return yearly_blocks(rng) | {"values": _without_winters(rng, [12, 1])}


def spliced_stations(rng):
    """The second station lies two scales higher."""
    record = _annual(rng, shape=0.0)
    return record | {"values": record["values"] + 16 * (record["times"] > 1990)}


def new_instrument(rng):
    """From its twentieth year the gauge reads 30% higher."""
    record = yearly_blocks(rng)
    return record | {"values": record["values"] * np.where(ELAPSED > 20, 1.3, 1.0)}


SOUND = (
    annual_maxima,
    annual_with_trend,
    annual_with_prior,
    dry_river_with_zeros,
    yearly_blocks,
    seasonal_days,
    daily_peaks,
    finely_rounded_peaks,
    seasonal_peaks,
    seasonal_process,
    seasonal_threshold,
    stated_events,
    rising_counts_with_rate,
)
PLANTED = (
    (event_list, "event_list"),
    (changing_step, "step_changed"),
    (rounded_peaks, "rounded_values"),
    (rounded_until_lately, "uneven_rounding"),
    (low_threshold, "threshold_too_low"),
    (threshold_under_a_list, "threshold_too_low"),
    (floods_before_the_gauge, "irregular_times"),
    (fast_rising_counts, "changing_rate"),
    (dependent_days, "contradicts_record"),
    (dry_river, "zero_values"),
    (dry_river, "negative_level"),
    (bounded_with_prior, "prior_conflict"),
    (peaks_without_winters, "seasonal_gaps"),
    (blocks_without_winters, "seasonal_gaps"),
    (spliced_stations, "change_point"),
    (new_instrument, "change_point"),
)
WARNINGS = {code for _, code in PLANTED} | {
    "conditional_level",
    "covariates_averaged",
    "component_dropped",
}
"""Those about the record, which a sound one should seldom get."""
