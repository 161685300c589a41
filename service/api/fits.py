"""`/v1/fits`"""

from typing import Annotated

from fastapi import Body, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from service.api import examples
from service.api.context import Context, Services
from service.api.downloads import attachment, file_replies
from service.api.job_routes import add_job_routes, require_result
from service.api.parameters import Id
from service.api.plot_routes import add_plot_routes
from service.api.replies import FitJob, reply
from service.api.routing import Router
from service.api.submission import Accepting, submission_replies
from service.exports.text import write_csv
from service.requests import FitRequest
from service.store import fits
from stormtail.data.tables.checks import check_series
from stormtail.data.tables.select import read_series
from stormtail.diagnostics.points import Diagnostics, diagnose
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.plan import make_plan
from stormtail.models.design.design import require_modest_design
from stormtail.plots.fit import plots_of
from stormtail.prediction.predict import can_profile, predict
from stormtail.reports.draws import draws_sheet
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.limits import LIMITS
from stormtail.schema.results import Extremes, Prediction
from stormtail.schema.series import InlineSeries

router = Router("/v1/fits", "fits")


@router.post("", **submission_replies(FitJob))
async def create_fit(
    submitter: Accepting, body: Annotated[FitRequest, Body(openapi_examples=examples.FITS)]
) -> Response:
    """Fit one model to one series."""
    return await submitter.accept("fits", "fit", body, lambda: _check(body, submitter.services))


def _check(body: FitRequest, services: Services) -> dict[str, object]:
    plan = make_plan(body.with_usual_interval(services.settings.default_interval))
    series, store = body.series, services.store()
    check_series(series, store, plan.model.variables, plan.check_available)
    long = (
        isinstance(series, InlineSeries)
        and len(series.values) * LIMITS.coefficients > LIMITS.design_cells
    )
    if long and body.sample is None:
        require_modest_design(plan.model, read_series(series, store, plan.model.variables))
    return plan.filled | {"name": body.name or series.name or getattr(series, "value", None)}


add_job_routes(router, "fits", FitJob)


add_plot_routes(router, "fits", lambda c, fit_id: plots_of(fits.load_fitted(c, fit_id)))


def _fitted(services: Services, fit_id: str) -> Fitted:
    with services.database.reading() as connection:
        return fits.load_fitted(connection, require_result(connection, "fits", fit_id))


@router.get("/{id}/sample", response_model=Extremes)
def read_sample(services: Context, id: Id) -> Response:
    """The extremes that the model was fitted to."""
    return reply(_fitted(services, id).extremes())


@router.get("/{id}/diagnostics", response_model=Diagnostics)
def read_diagnostics(services: Context, id: Id) -> Response:
    """Quantile residuals, and the points and bands of the diagnostic plots."""
    return reply(diagnose(_fitted(services, id)))


@router.get("/{id}/draws.csv", **file_replies("text/csv"))
def download_draws(services: Context, id: Id) -> Response:
    """The stored draws of a Bayesian fit, with a column for each coefficient."""
    stream = write_csv(draws_sheet(_fitted(services, id)))
    return StreamingResponse(stream, headers=attachment(f"{id}-draws.csv"), media_type="text/csv")


@router.post("/{id}/predictions", response_model=Prediction)
async def create_predictions(
    services: Context,
    id: Id,
    body: Annotated[PredictionSpec, Body(openapi_examples=examples.PREDICTIONS)],
) -> Response:
    """Return levels, quantiles and exceedance probabilities from what is stored, with no refit."""

    def unless_profiled(connection: Connection) -> Prediction | None:
        predictor = fits.load_predictor(connection, require_result(connection, "fits", id), body.at)
        return None if can_profile(predictor, body) else predict(predictor, body)

    found = await services.read(unless_profiled)
    return reply(found or await services.prediction_runner.run("predict", id, body))
