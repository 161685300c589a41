"""Records whose peaks mislead in ways that the rules of observed time and rounding do not mend."""

import re

import numpy as np
import pandas as pd
import pytest

import stormtail
from tests.stormtail.oracles import codes

pytestmark = pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
DAYS = pd.date_range("1970", "2009-12-31")
DAILY = pd.Series(np.random.default_rng(1).exponential(2, len(DAYS)), DAYS)
WHOLE = {"observed": [[1970, 2009]]}
KNOT = 0.514444


def fit(values, threshold, resolution=None, **options):
    sample = {"threshold": threshold, "resolution": resolution}
    return stormtail.fit(values, "exponential", sample=sample, **options)


def level(found):
    return found.return_levels.loc[100, "level"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("values", "threshold", "unit"),
    [
        (DAILY.round().where(DAYS.year < 2005, DAILY.round(1)), 8, 1),
        (DAILY.round().mask(DAYS == "1980-05-05", 10.3), 8.9, 1),
        ((DAILY.round() * KNOT).round(1), 4.55, KNOT),
    ],
)
def test_uneven_rounding_is_named_and_its_remedy_works(values, threshold, unit, sign):
    tail, truth = "upper" if sign > 0 else "lower", sign * unit * 2 * np.log(36_525)
    found = fit(sign * values, sign * threshold, tail=tail)
    (message,) = (own.message for own in found.warnings if own.code == "uneven_rounding")
    advised = float(re.search(r"as at (\S+),", message)[1])
    mended = fit(sign * values, advised, 0, tail=tail)
    assert level(mended) == pytest.approx(truth, rel=0.04)
    assert level(found) != pytest.approx(level(mended), rel=0.06)


@pytest.mark.parametrize("step", [0.01, 0.1, 0.2, 0.5, 1, 2])
def test_even_rounding_is_not_called_uneven(step):
    rng = np.random.default_rng(2)
    table = pd.DataFrame((rng.exponential(2, (len(DAYS), 60)) / step).round() * step, DAYS)
    for threshold in (8, 10.05, 12):
        sample, delta = {"threshold": threshold}, {"method": "delta"}
        fits = stormtail.fit_many(table, "exponential", sample=sample, interval=delta)
        assert fits.to_pandas()["warnings"].str.contains("uneven_rounding").sum() <= 1


def test_a_threshold_short_of_a_lists_own_is_named():
    listed = DAILY[DAILY > 9]
    assert "threshold_too_low" in codes(fit(listed, 8.5, **WHOLE).result)
    assert codes(fit(listed, 9, **WHOLE).result) == codes(fit(DAILY, 9).result)
    assert "threshold_too_low" not in codes(fit(listed.round(), 8.5, **WHOLE).result)
    fine = (DAILY / 0.08).round() * 0.08
    assert "threshold_too_low" not in codes(fit(fine[fine > 6.001], 6.001, **WHOLE).result)


def test_events_rarer_than_yearly_are_a_tail_once_their_period_is_given():
    floods = DAILY[DAILY > 13]
    found = fit(floods[~floods.index.year.duplicated()], 13, **WHOLE).result
    assert (found.sample.record, "threshold_too_low" in codes(found)) == ("regular", False)


def test_a_list_of_floods_before_a_daily_record_is_named():
    record = DAILY[(DAYS.year >= 1980) | (DAILY > 10)]
    assert "irregular_times" in codes(fit(record, 10).result)
    mended = fit(record, 10, **WHOLE)
    assert level(mended) == pytest.approx(level(fit(DAILY, 10)), rel=1e-3)
    assert "irregular_times" not in codes(mended.result)


def test_a_covariate_of_the_peaks_alone_contradicts_no_record():
    x = pd.Series(np.random.default_rng(3).normal(size=len(DAYS)), DAYS)
    found = fit(DAILY, 8, scale="~ x", covariates={"x": x.where(DAILY > 8)}).result
    assert (found.record_check, "contradicts_record" in codes(found)) == (None, False)
