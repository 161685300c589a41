"""Check the request of an analysis, and divide its series. The service and the notebook both do so."""

from dataclasses import replace
from typing import Any

from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.requests import Options
from stormtail.analyses.core.results import Json
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.checks import check_series
from stormtail.data.tables.chunks import Cutter, Stage
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.division import Division, divide_series
from stormtail.data.tables.sites import read_stations
from stormtail.schema.limits import require_within


def check_request(analysis: Analysis[Any], request: Any, store: DatasetStore) -> None:
    """`request` holds both the options and the inputs."""

    def suits(available: AvailableVariables) -> None:
        analysis.check_history(available.history)
        request.check_available(available)

    request.check(store)
    read_stations(request.stations, store)
    for series in request.all_series(store):
        check_series(series, store, request.variables(), suits)


def options_in(analysis: Analysis[Any], body: Json) -> Json:
    body = analysis.inputs.implied(body)
    return {name: value for name, value in body.items() if name in analysis.options.model_fields}


def divide(
    analysis: Analysis[Any], options: Options, body: Json, store: DatasetStore, stage: Stage
) -> Division:
    division, columns = Division(), analysis.inputs.columns(body)
    for group, series in analysis.inputs.groups(body):
        own = divide_series(
            series, store, (*options.variables(), *columns), Cutter(options.effort()), stage
        )
        division = division.then(own, group)
    chunks = tuple(replace(chunk, columns=columns) for chunk in division.chunks)
    return replace(division, chunks=chunks).across(columns)


def require_modest(options: Options, members: int) -> None:
    remedy = "Send fewer series at a time."
    require_within("analysis_members", members, "The number of series", remedy)
    require_within("members", members * options.fits_kept(), "The fits to store", remedy)
