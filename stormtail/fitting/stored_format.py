"""Fits as plain JSON. Whatever a released version wrote must stay readable here."""

import base64
from dataclasses import fields, replace
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import orjson
from pydantic import TypeAdapter

from stormtail.data.places import Outline
from stormtail.data.sample.cycle import Cycle
from stormtail.data.sample.threshold import ThresholdCurve
from stormtail.data.series.cadence import Cadence, year_length
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.inline import columns_of
from stormtail.data.series.series import Rows
from stormtail.data.series.times import Times
from stormtail.fitting.fitted import Fitted, Observed, StationFit
from stormtail.fitting.group_fit import GroupFit
from stormtail.fitting.stored_samples import pack_samples
from stormtail.models.design.basis import Basis
from stormtail.models.design.design import Design
from stormtail.models.design.layout import FORMAT, Layout
from stormtail.models.design.matrix import Data
from stormtail.models.design.mixture import layout_type
from stormtail.models.design.model import Model, growth_model, parse_model
from stormtail.models.design.record import Exposure, Record, data_of
from stormtail.models.design.stack import DesignStack
from stormtail.models.formula.terms import Formula
from stormtail.numerics.arrays import Column, Floats, finite_or_none, is_text
from stormtail.prediction.estimates import Replicates
from stormtail.prediction.moment_limits import MomentErrors
from stormtail.prediction.predict import Predictor
from stormtail.prediction.regional import SiteErrors
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import Prior
from stormtail.schema.model import ModelSpec
from stormtail.schema.names import PARAMETERS
from stormtail.schema.results import FitResult, Interval, SampleSummary

_RESULT = TypeAdapter(FitResult)
_OF_SAMPLE = [field.name for field in fields(SampleSummary)]
Document = dict[str, Any]
"""JSON, except that NumPy arrays may stand for lists."""


def write_layout(layout: Layout) -> Document:
    cadence = layout.cadence
    return {
        "format": FORMAT,
        "model": layout.model.family.name
        if layout.pooled == "region"
        else layout.model.spec.model_dump(mode="json", exclude_none=True),
        "pooled": layout.pooled,
        "growth_curves": None
        if layout.growth_curves is None
        else _write_singles(layout.growth_curves),
        "outline": layout.outline and vars(layout.outline),
        "bases": {parameter: _write_basis(basis) for parameter, basis in layout.bases.items()},
        "rate": layout.rate and _write_basis(layout.rate),
        "curve": layout.curve and vars(layout.curve),
        "extremes_a_year": layout.extremes_a_year,
        "sub_annual": layout.sub_annual,
        "has_zeros": layout.has_zeros,
        "extremal_index": layout.extremal_index,
        "extremal_variance": layout.extremal_variance,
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


def write_own_layouts(stack: DesignStack) -> list[Document]:
    """For each series, the fields of `write_layout` in which it differs from its stack."""
    layout, peaks = stack.layout, stack.layout.model.family.peaks
    documents: list[Document] = [
        {**own._asdict(), "cycle": vars(own.cycle)}
        if peaks
        else {"ranges": own.ranges, "last_row": own.last_row}
        for own in stack.conditions
    ]
    for parameter, part in zip(PARAMETERS, layout.slices, strict=True):
        if parameter in layout.bases and layout.bases[parameter].formula.terms:
            for k, transform in enumerate(stack.transforms[:, part, part].tolist()):
                basis = documents[k][parameter] = {"transform": transform}
                if stack.states:
                    basis["states"] = stack.states[k][parameter]
    return documents


def _write_basis(basis: Basis) -> Document:
    return {"states": basis.states, "transform": basis.transform.tolist()}


def _read_basis(formula: Formula, document: Document) -> Basis:
    return Basis(formula, document["states"], np.array(document["transform"]))


@lru_cache(maxsize=256)
def _read_model(text: bytes, threshold: str | None) -> Model:
    """Fits of one model get one object, by which they are known to be alike."""
    if isinstance(spec := orjson.loads(text), str):
        return growth_model(spec)
    return parse_model(ModelSpec.model_validate(spec), threshold)


def read_layout(shared: Document, state: Document) -> Layout:
    """A fit that was made in a stack holds a part of its layout in its `state`."""
    if shared["format"] > FORMAT:
        raise StormtailError("conflict", "A newer Stormtail stored this fit. Upgrade to read it.")
    own = state.get("layout", {})
    bases = {
        parameter: basis | own.get(parameter, {}) for parameter, basis in shared["bases"].items()
    }
    document = shared | own | {"bases": bases}
    curve = ThresholdCurve(**_with_tuples(document["curve"])) if document.get("curve") else None
    model = _read_model(orjson.dumps(document["model"]), curve.formula if curve else None)
    cadence, cycle = (
        Cadence(**_with_tuples(document["cadence"])),
        Cycle(**_with_tuples(document["cycle"])),
    )
    in_format_1 = sum(cycle.weights) if model.family.peaks else cadence.in_season
    return layout_type(model)(
        model,
        {p: _read_basis(formula, document["bases"][p]) for p, formula in model.formulas.items()},
        document["threshold"],
        cadence,
        cycle,
        tuple(document["dated"]),
        _with_tuples(document["ranges"]),
        document["last_row"],
        extremes_a_year=document.get("extremes_a_year", in_format_1),
        sub_annual=tuple(document.get("sub_annual", ())),
        rate=_read_basis(model.rate, document["rate"]) if model.rate else None,
        curve=curve,
        has_zeros=document.get("has_zeros", False),
        extremal_index=document.get("extremal_index", 1.0),
        extremal_variance=document.get("extremal_variance", 0.0),
        format=document["format"],
        pooled=document.get("pooled"),
        growth_curves=(curves := document.get("growth_curves")) and _read_singles(curves),
        outline=(outline := document.get("outline")) and Outline(**outline),
    )


def write_rows(group: GroupFit) -> Document:
    if isinstance(design := group.design, DesignStack):
        return pack_samples(design, group.found.values)
    variables, exposure = design.layout.model.variables, design.exposure
    return _write_rows(design.rows, variables) | {
        "exposure": exposure and {"data": _write_data(exposure.data), "years": exposure.years},
        "with_zeros": design.with_zeros and _write_rows(design.with_zeros, variables),
    }


def _write_rows(rows: Rows, variables: tuple[str, ...]) -> Document:
    own = {name: rows.variable(name).tolist() for name in variables if not rows.is_calendar(name)}
    return (
        {
            "size": rows.size,
            "times": write_times(rows.times),
            "years": rows.years,
            "covariates": own,
        }
        | ({} if rows.ranks is None else {"ranks": rows.ranks})
        | ({"censoring": rows.censoring.write()} if rows.censoring else {})
    )


def _read_rows(document: Document) -> Rows:
    years = None if document["years"] is None else np.array(document["years"])
    covariates = columns_of(document["covariates"])
    ranks = np.array(document["ranks"]) if "ranks" in document else None
    censoring = Censoring.read(document["censoring"]) if "censoring" in document else None
    times = read_times(document["times"])
    return Rows(document["size"], times, covariates, years=years, ranks=ranks, censoring=censoring)


def read_design(layout: Layout, document: Document) -> Design:
    rows, stored, whole = _read_rows(document), document.get("exposure"), document.get("with_zeros")
    exposure = stored and Exposure(columns_of(stored["data"]), np.array(stored["years"]))
    record = Record(data_of(rows, layout.model.variables), rows.size, exposure)
    return Design(replace(layout, record=record), rows, exposure, whole and _read_rows(whole))


class FitDocuments(NamedTuple):
    summary: Document
    state: Document
    observed: Document


def write_fits(group: GroupFit) -> list[FitDocuments]:
    values_of = attrgetter(*_OF_SAMPLE)
    shared, differences = values_of(group.shared["sample"]), {}

    def summary(own: Document) -> Document:
        if (sample := own.get("sample")) is None:
            return own
        if id(sample) not in differences:
            every = zip(_OF_SAMPLE, values_of(sample), shared, strict=True)
            differences[id(sample)] = {name: x for name, x, usual in every if x != usual}
        return own | {"sample": differences[id(sample)]}

    return [
        FitDocuments(summary(own), state, _write_observed(group, row))
        for row, (own, state) in enumerate(zip(group.own, _write_states(group), strict=True))
    ]


def _write_states(group: GroupFit) -> list[Document]:
    found, intervals, design = group.found, group.intervals, group.design
    states: list[Document] = [
        {"coefficients": coefficients, "covariance": covariance}
        for coefficients, covariance in zip(
            found.coefficients.tolist(), intervals.covariances.tolist(), strict=True
        )
    ]
    for row in np.flatnonzero(~group.non_negative).tolist():
        states[row]["has_negative"] = True
    own = write_own_layouts(design) if isinstance(design, DesignStack) else ()
    for state, layout in zip(states, own, strict=False):
        state["layout"] = layout
    prior, smooth = group.plan.prior and group.plan.prior.model_dump(), design.layout.smooths
    for row, state in enumerate(states):
        if prior:
            state["prior"] = prior
        if smooth:
            state["penalty"] = found.penalties[row]
        if (with_rate := intervals.with_rates[row]) is not None:
            state["with_rate"] = with_rate.tolist()
        if (drawn := intervals.replicates[row]) is not None:
            state["replicates"] = _write_singles(drawn.table)
    for state, errors in zip(states, intervals.site_errors, strict=False):
        state["site_errors"] = {"index": errors.index} | _write_singles(errors.table)
    for state, limits in zip(states, intervals.moment_errors, strict=False):
        state["moment_errors"] = limits.write()
    return states


def _write_singles(table: Floats) -> Document:
    units = Replicates.units(table)
    singles = base64.b64encode((table / units).astype("<f4").tobytes()).decode()
    return {"units": units, "float32": singles}


def _read_singles(document: Document) -> Floats:
    units = np.array(document["units"], dtype=float)
    return (
        np.frombuffer(base64.b64decode(document["float32"]), "<f4").reshape(-1, len(units)) * units
    )


def read_predictor(layout: Layout, state: Document, summary: Document) -> Predictor:
    size, replicates, errors = layout.size, None, state.get("site_errors")
    if stored := state.get("replicates"):
        replicates = Replicates(_read_singles(stored), summary["method"] == "bayes")
    return Predictor(
        layout,
        np.array(state["coefficients"], dtype=float),
        np.array(state["covariance"], dtype=float).reshape(size, size),
        summary["return_period_definition"],
        Interval(**summary["interval"]),
        replicates,
        np.array(state["with_rate"], dtype=float) if "with_rate" in state else None,
        layout.format > 1 and "has_negative" not in state,
        site_errors=errors and SiteErrors(errors["index"], _read_singles(errors)),
        moment_errors=MomentErrors.read(state["moment_errors"])
        if "moment_errors" in state
        else None,
    )


def read_station_fit(fit_id: str, predictor: Predictor, summary: Document) -> StationFit:
    sample, cadence = summary["sample"], predictor.layout.cadence
    per_year = sample.get("rows_per_year")
    per_year = per_year or (None if sample["method"] in ("blocks", "largest") else cadence.per_year)
    stepped = sample.get("record") != "events"
    step = (
        year_length(cadence.calendar) / per_year
        if stepped and per_year and per_year > 1.001
        else None
    )
    if (window := sample.get("window")) and window["hours"]:
        step = 3600 * window["hours"]
    codes = list(dict.fromkeys(warning["code"] for warning in summary["warnings"]))
    return StationFit(fit_id, predictor, summary["units"], step, codes, sample.get("months"))


def read_fitted(design: Design, result: Document, state: Document, observed: Document) -> Fitted:
    return Fitted(
        _RESULT.validate_python(result),
        read_predictor(design.layout, state, result),
        design,
        read_observed(design, observed),
        Prior(**state["prior"]) if "prior" in state else None,
        np.array(state.get("penalty", [0.0] * design.layout.size), dtype=float),
    )


def _write_observed(group: GroupFit, row: int) -> Document:
    design, passes = group.design, group.yearly_passes[row]
    document: Document = {"member": row}
    if not isinstance(design, DesignStack):
        observed = group.observed(row)
        document = _write_extremes(observed, design.rows)
        if observed.with_zeros and design.with_zeros:
            document["with_zeros"] = _write_extremes(observed.with_zeros, design.with_zeros)
    if passes is not None:
        document["yearly_passes"] = finite_or_none(passes)
    return document


def _write_extremes(observed: Observed, rows: Rows) -> Document:
    """Leaves out what the design holds already, and positions that just count up."""
    document: Document = {"values": observed.values.tolist()}
    if (observed.positions != np.arange(len(observed.positions))).any():
        document["positions"] = observed.positions.tolist()
    if observed.times is not rows.times:
        document["times"] = write_times(observed.times)
    return document


def read_observed(design: Design, document: Document) -> Observed:
    passes, whole = document.get("yearly_passes"), design.with_zeros
    return replace(
        _read_extremes(document, design.rows),
        with_zeros=_read_extremes(document["with_zeros"], whole) if whole else None,
        yearly_passes=passes and np.array([np.inf if x is None else x for x in passes]),
    )


def _read_extremes(document: Document, rows: Rows) -> Observed:
    values = np.array(document["values"], dtype=float)
    times = read_times(document["times"]) if "times" in document else rows.times
    return Observed(values, np.array(document.get("positions", range(len(values))), int), times)


def write_times(times: Times | None) -> Document | None:
    if times is None:
        return None
    clock, offset = times.clock.tolist(), times.offset
    return {
        "clock": clock,
        "precision": times.precision,
        "calendar": times.calendar,
        "offset": offset,
    }


def read_times(document: Document | None) -> Times | None:
    if document is None:
        return None
    offset = None if document["offset"] is None else np.array(document["offset"])
    return Times(np.array(document["clock"]), document["precision"], document["calendar"], offset)


def _write_data(data: Data) -> dict[str, Column | list[str]]:
    return {name: x.tolist() if is_text(x) else x for name, x in data.items()}


def _with_tuples(document: Document) -> Document:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in document.items()}
