"""Predictions for many fits at once equal those for each alone."""

from dataclasses import asdict

import numpy as np
import pytest

from stormtail.data.series.inline import read_inline
from stormtail.fitting.pipeline import fit_many
from stormtail.fitting.plan import make_plan
from stormtail.prediction import many
from stormtail.prediction.many import Question, predict_many, rarities
from stormtail.prediction.predict import predict
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import FitSpec, PredictionSpec
from stormtail.schema.series import InlineSeries
from tests.stormtail.fitting.test_ragged import PEAKS, annual, daily
from tests.support import assert_kept

CASES = {
    "trend": (
        annual,
        True,
        {"model": {"distribution": "gev", "location": "~ poly(year, 2) + index"}},
    ),
    "low": (
        annual,
        True,
        {"model": {"distribution": "weibull", "scale": "~ year", "tail": "lower"}},
    ),
    "peaks": (
        daily,
        True,
        {
            "model": {"distribution": "gpd", "extremal_index": 0.7},
            "sample": PEAKS | {"separation": None},
        },
    ),
    "process": (daily, True, {"model": {"distribution": "point_process"}, "sample": PEAKS}),
    "rate": (daily, False, {"model": {"distribution": "gpd", "rate": "~ year"}, "sample": PEAKS}),
    "bootstrap": (
        annual,
        False,
        {"model": {"distribution": "gev"}, "interval": {"replicates": 50}},
    ),
}


@pytest.mark.parametrize("at", [None, [{"year": 2030, "index": 1.0}, {"year": 1999, "index": 0.0}]])
@pytest.mark.parametrize("case", CASES)
def test_each_station_gets_its_own_prediction(monkeypatch, case, at):
    make, together, request = CASES[case]
    plan = make_plan(FitSpec(**request))
    series = [
        read_inline(InlineSeries(**make(seed)), plan.model.variables) for seed in range(7, 11)
    ]
    fits = [fit.predictor for fit in fit_many(series, plan)]
    spec = PredictionSpec(at=at, return_periods=[1.5, 100], probabilities=[0.3, 0.99])
    questions = [Question(fit, at, [2.0, 45.0, 70.0][:k]) for k, fit in enumerate(fits)]
    wanted = [predict(q.predictor, spec.model_copy(update={"values": q.values})) for q in questions]
    if together:
        monkeypatch.delattr(many, "predict")
    for alone, found in zip(wanted, predict_many(questions, spec), strict=True):
        assert_kept(asdict(alone), asdict(found), case)
    (*_, rarity) = rarities([q._replace(at=at and at[:1]) for q in questions], [1.5, 100])
    assert rarity.levels == pytest.approx([level.level for level in wanted[-1].return_levels[:2]])
    chances = np.array([e.annual_probability for e in wanted[-1].exceedances[:3]], float)
    assert -np.expm1(-rarity.rates) == pytest.approx(chances, nan_ok=True)


def test_a_fit_that_lacks_a_covariate_fails_alone():
    series = read_inline(InlineSeries(**annual(9)), ("index",))
    models = [{"distribution": "gev"}, {"distribution": "gev", "location": "~ index"}]
    fits = [fit_many([series], make_plan(FitSpec(model=model)))[0] for model in models]
    plain, lacking = rarities([Question(f.predictor, [{"year": 2030}], [50.0]) for f in fits], [10])
    assert plain.levels[0] == pytest.approx(fits[0].result.return_levels[1].level)
    assert isinstance(lacking, StormtailError)
    assert "index" in lacking.detail
