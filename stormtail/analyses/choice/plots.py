"""Plots that set models side by side."""

from textwrap import shorten

import numpy as np

from stormtail.plots import canvas as common
from stormtail.plots.canvas import BLUE, DOTS, GREY, INK, Axes, Canvas, Row, chosen, colour, numbers
from stormtail.schema.plot import PlotOptions
from stormtail.schema.wording import describe_at


def _fitted(entry: Row) -> list[Row]:
    return [model for model in entry["models"] if not model["error"]]


def _labels(models: list[Row]) -> list[str]:
    """Their names, with their numbers if the names do not tell them apart."""
    names = [shorten(model["name"], 75, placeholder="…") for model in models]
    if len(set(names)) == len(names):
        return names
    return [f"{model['number']}: {name}" for model, name in zip(models, names, strict=True)]


def compared_levels(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    models = _fitted(entry)
    named = sorted(models, key=lambda m: m["delta_aic"] or 0)[:8] if len(models) > 9 else models
    for model in (model for model in models if model not in named):
        axes.plot(entry["_periods"], np.array(model["_curve"], float), color=GREY, linewidth=0.6)
    for k, (model, label) in enumerate(zip(named, _labels(named), strict=True)):
        axes.plot(
            entry["_periods"],
            np.array(model["_curve"], float),
            color=colour(k),
            label=label,
        )
    if seen := entry["_observed"]:
        axes.plot(
            seen["periods"], seen["values"], color=INK, label="Annual extremes, as observed", **DOTS
        )
    common.period_axis(axes)
    at: Row = max(
        (m["return_levels"][0]["at"] for m in models if m["return_levels"]), key=len, default={}
    )
    where = f" at {describe_at(at)}" if at else ""
    axes.set(
        title=f"Return levels of {entry['name']}{where}",
        ylabel=common.with_units("Level", entry["units"]),
    )
    if max(len(model["name"]) for model in named) < 36:
        axes.legend()
    else:
        canvas.set_size_inches(7.5, 4.8 + 0.19 * len(named))
        canvas.legend(loc="outside lower center")


def _bars(axes: Axes, names: list[str], values: np.ndarray, shown: str = "%.1f") -> None:
    axes.bar_label(axes.barh(range(len(names)), values, 0.6, color=BLUE), fmt=shown, padding=3)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.grid(False, axis="y")


def compared_criteria(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    key, label = "delta_aic", "AIC above the best"
    if any(model["group"] for model in entry["models"]):
        key, label = (
            "quantile_score",
            common.with_units("Cross-validated quantile score", entry["units"]),
        )
    models = sorted((m for m in _fitted(entry) if m.get(key) is not None), key=lambda m: m[key])[
        :30
    ]
    canvas.set_size_inches(9, 1.6 + 0.3 * len(models))
    _bars(axes, _labels(models), numbers(models, key), "%.3g")
    axes.set(title=f"Models of {entry['name']}", xlabel=f"{label}; lower is better")


def _terms(model: Row) -> str:
    parts = [
        f"{p} {model[p]}" for p in ("location", "scale", "shape") if model[p] not in (None, "~ 1")
    ]
    return (
        f"{model['distribution']}\n{shorten('; '.join(parts) or 'stationary', 70, placeholder='…')}"
    )


def candidates(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    models = sorted(
        (c for c in entry["candidates"] if "criterion" in c), key=lambda c: c["criterion"]
    )
    names = [*map(_terms, models), f"{entry['baseline']['distribution']}\nstationary baseline"]
    canvas.set_size_inches(8.5, 1.4 + 0.5 * len(names))
    _bars(
        axes,
        names,
        numbers([*models, entry["baseline"]], "criterion") - entry["winner"]["criterion"],
    )
    axes.set(title=f"Finalists for {entry['name']}", xlabel="Criterion above the winner's")


def winners(canvas: Canvas, result: Row, _: PlotOptions) -> None:
    left, right = common.panels(canvas, 2, height=4.4)
    wins, uses = result["distributions"], result["terms"][:16]
    _bars(left, [row["distribution"] for row in wins], numbers(wins, "series"), "%d")
    _bars(
        right,
        [f"{row['parameter']} ~ {row['term']}" for row in uses],
        numbers(uses, "series"),
        "%d",
    )
    left.set(title="Winning distributions", xlabel="Series")
    right.set(title="Their commonest terms", xlabel="Series")
