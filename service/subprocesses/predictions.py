"""Predict for the stations of a batch or an atlas."""

from sqlalchemy import Connection

from service.store import fits, stations
from stormtail.analyses.core.matching import FittedStations
from stormtail.fitting.fitted import StationFit
from stormtail.prediction.many import Question, predict_many
from stormtail.prediction.predict import require_modest
from stormtail.schema.atlas import (
    AtlasVersion,
    StationError,
    StationPrediction,
    StationPredictions,
    StationPredictionSpec,
)
from stormtail.schema.errors import StormtailError
from stormtail.schema.limits import LIMITS, require_within
from stormtail.schema.results import Prediction

_AT_ONCE = 2_000


def predict_stations(
    connection: Connection,
    among: FittedStations,
    atlas: AtlasVersion | None,
    spec: StationPredictionSpec,
) -> StationPredictions:
    values: dict[str, list[float]]
    if isinstance(own := spec.values, dict):
        values = {name: x if isinstance(x, list) else [x] for name, x in own.items()}
        names = list(dict.fromkeys(spec.stations or values or among.ids))
    else:
        names = list(dict.fromkeys(spec.stations or among.ids))
        values = dict.fromkeys(names, own)
    longest, rows = max(values.values(), key=len, default=[]), len(spec.at or [{}])
    require_modest(spec.at, spec.return_periods, spec.probabilities, longest)
    levels = len(names) * rows * (len(spec.return_periods) + len(spec.probabilities))
    amount = levels + len(names) * rows * max(len(longest), 1)
    require_within("station_predictions", amount, "Stations × figures", "Name fewer `stations`.")

    series = []
    for start in range(0, len(names), _AT_ONCE):
        some = names[start : start + _AT_ONCE]
        found = stations.load(connection, [among.id_of(name) for name in some], spec.at)
        ready = {n: fit for n, fit in zip(some, found, strict=True) if isinstance(fit, StationFit)}
        if 0 < levels <= LIMITS.profiles:
            ready = _with_profiles(connection, ready)
        questions = [
            Question(fit.predictor, spec.at, values.get(n, [])) for n, fit in ready.items()
        ]
        answers = dict(zip(ready, predict_many(questions, spec), strict=True))
        series += [_entry(n, fit, answers.get(n)) for n, fit in zip(some, found, strict=True)]
    return StationPredictions(atlas, series)


def _with_profiles(connection: Connection, ready: dict[str, StationFit]) -> dict[str, StationFit]:
    wanted = {fit.id: name for name, fit in ready.items() if fit.predictor.wants_profile}
    whole = fits.load_many(connection, list(wanted)) if wanted else {}
    return ready | {
        wanted[key]: ready[wanted[key]]._replace(predictor=fit.profiling)
        for key, fit in whole.items()
    }


def _entry(
    name: str, fit: StationFit | StormtailError, answer: Prediction | StormtailError | None
) -> StationPrediction:
    if isinstance(fit, StormtailError):
        return StationPrediction(name, None, None, StationError(fit.code, fit.detail), None)
    if isinstance(answer, StormtailError):
        return StationPrediction(
            name, fit.id, fit.units, StationError(answer.code, answer.detail), None
        )
    return StationPrediction(name, fit.id, fit.units, None, answer)
