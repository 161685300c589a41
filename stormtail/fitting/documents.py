"""Fits as plain JSON. Whatever a released version wrote must stay readable here."""

import base64
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from stormtail.arrays import Column, is_text
from stormtail.design.basis import Basis
from stormtail.design.design import Design, Exposure
from stormtail.design.layout import Layout
from stormtail.design.matrix import Data
from stormtail.design.mixture import layout_type
from stormtail.design.model import parse_model
from stormtail.errors import StormtailError
from stormtail.fitting.fit import Fitted, Observed
from stormtail.fitting.report import Report
from stormtail.prediction.intervals import Replicates
from stormtail.prediction.predict import Predictor
from stormtail.results import FitResult, Interval
from stormtail.sample.cycle import Cycle
from stormtail.series.cadence import Cadence
from stormtail.series.inline import columns_of
from stormtail.series.series import Rows
from stormtail.series.times import Times
from stormtail.spec.fit import Prior
from stormtail.spec.model import ModelSpec

FORMAT = 1
_RESULT = TypeAdapter(FitResult)
Document = dict[str, Any]
"""JSON, except that NumPy arrays may stand for lists."""


def write_layout(layout: Layout) -> Document:
    cadence = layout.cadence
    return {
        "format": FORMAT,
        "model": layout.model.spec.model_dump(mode="json", exclude_none=True),
        "bases": {
            parameter: {"states": basis.states, "transform": basis.transform.tolist()}
            for parameter, basis in layout.bases.items()
        },
        "threshold": layout.threshold,
        "cadence": {
            "per_year": cadence.per_year,
            "calendar": cadence.calendar,
            "months": cadence.months,
        },
        "cycle": vars(layout.cycle),
        "dated": layout.dated,
        "ranges": layout.ranges,
        "last_row": layout.last_row,
    }


def read_layout(document: Document) -> Layout:
    if document["format"] > FORMAT:
        raise StormtailError("conflict", "A newer Stormtail stored this fit. Upgrade to read it.")
    model = parse_model(ModelSpec.model_validate(document["model"]))
    bases = {
        parameter: Basis(formula, stored["states"], np.array(stored["transform"]))
        for parameter, formula in model.formulas.items()
        for stored in [document["bases"][parameter]]
    }
    return layout_type(model)(
        model,
        bases,
        document["threshold"],
        Cadence(**_with_tuples(document["cadence"])),
        Cycle(**_with_tuples(document["cycle"])),
        tuple(document["dated"]),
        _with_tuples(document["ranges"]),
        document["last_row"],
    )


def write_rows(design: Design) -> Document:
    rows, exposure = design.rows, design.exposure
    own = {name: x for name, x in design.data.items() if not rows.is_calendar(name)}
    return {
        "size": rows.size,
        "times": write_times(rows.times),
        "years": rows.years,
        "covariates": _write_data(own),
        "exposure": exposure and {"data": _write_data(exposure.data), "years": exposure.years},
    }


def read_design(layout: Layout, document: Document) -> Design:
    years, stored = document["years"], document["exposure"]
    rows = Rows(
        document["size"],
        read_times(document["times"]),
        columns_of(document["covariates"]),
        years=None if years is None else np.array(years),
    )
    exposure = stored and Exposure(columns_of(stored["data"]), np.array(stored["years"]))
    return Design(layout, rows, exposure)


def write_state(report: Report, row: int) -> Document:
    found, spread = report.found, report.spread
    state: Document = {
        "coefficients": found.coefficients[row].tolist(),
        "covariance": spread.covariances[row],
    }
    if report.plan.prior:
        state["prior"] = report.plan.prior.model_dump()
    if report.design.layout.smooths:
        state["penalty"] = found.penalties[row]
    if (with_rate := spread.with_rates[row]) is not None:
        state["with_rate"] = with_rate.tolist()
    if (drawn := spread.replicates[row]) is not None:
        table = drawn.table
        units = Replicates.units(table)
        singles = base64.b64encode((table / units).astype("<f4").tobytes()).decode()
        state["replicates"] = {"units": units, "float32": singles}
    return state


def read_predictor(layout: Layout, state: Document, summary: Document) -> Predictor:
    size, replicates = layout.size, None
    if stored := state.get("replicates"):
        singles = np.frombuffer(base64.b64decode(stored["float32"]), "<f4").reshape(-1, size + 1)
        replicates = Replicates(singles * np.array(stored["units"], dtype=float))
    return Predictor(
        layout,
        np.array(state["coefficients"], dtype=float),
        np.array(state["covariance"], dtype=float).reshape(size, size),
        summary["return_period_definition"],
        Interval(**summary["interval"]),
        replicates,
        np.array(state["with_rate"], dtype=float) if "with_rate" in state else None,
    )


def read_fitted(design: Design, result: Document, state: Document, observed: Document) -> Fitted:
    return Fitted(
        _RESULT.validate_python(result),
        read_predictor(design.layout, state, result),
        design,
        read_observed(design, observed),
        Prior(**state["prior"]) if "prior" in state else None,
        np.array(state.get("penalty", [0.0] * design.layout.size), dtype=float),
    )


def write_observed(report: Report, row: int) -> Document:
    """Leaves out what the design holds already, and positions that just count up."""
    observed = report.observed(row)
    document: Document = {"values": observed.values}
    if observed.positions[-1] + 1 != len(observed.positions):
        document["positions"] = observed.positions
    if observed.times is not report.design.rows.times:
        document["times"] = write_times(observed.times)
    return document


def read_observed(design: Design, document: Document) -> Observed:
    values = np.array(document["values"], dtype=float)
    times = read_times(document["times"]) if "times" in document else design.rows.times
    return Observed(values, np.array(document.get("positions", range(len(values)))), times)


def write_times(times: Times | None) -> Document | None:
    if times is None:
        return None
    return {name: getattr(times, name) for name in ("clock", "precision", "calendar", "offset")}


def read_times(document: Document | None) -> Times | None:
    if document is None:
        return None
    offset = None if document["offset"] is None else np.array(document["offset"])
    return Times(np.array(document["clock"]), document["precision"], document["calendar"], offset)


def _write_data(data: Data) -> dict[str, Column | list[str]]:
    return {name: x.tolist() if is_text(x) else x for name, x in data.items()}


def _with_tuples(document: Document) -> Document:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in document.items()}
