"""Plots for a first look at series."""

import numpy as np

from stormtail.plots import canvas as common
from stormtail.plots.canvas import (
    BAND,
    BLUE,
    GREY,
    INK,
    RED,
    Axes,
    Canvas,
    Row,
    chosen,
    colour,
    numbers,
)
from stormtail.schema.plot import PlotOptions

_AXES = {"month": "Month", "day_of_year": "Month", "year": "Year", "period": "Period"}


def _by_period(entry: Row) -> dict[str | None, list[Row]]:
    tables: dict[str | None, list[Row]] = {}
    for group in entry["groups"]:
        tables.setdefault(None if entry["by"] == "period" else group["period"], []).append(group)
    return tables or {None: [entry["overall"] | {"period": "All values"}]}


def _group_axis(axes: Axes, by: str, groups: list[Row]) -> None:
    axes.set_xlabel(_AXES[by])
    if by == "day_of_year":
        common.month_axis(axes)
    elif by == "month":
        axes.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    elif by == "period":
        axes.set_xticks(range(len(groups)), [group["period"] for group in groups])


def _places(by: str, groups: list[Row]) -> np.ndarray:
    return np.arange(len(groups)) if by == "period" else numbers(groups, by)


def curves(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry = chosen(result, options)
    tables, by = _by_period(entry), entry["by"]
    shown = ("median", "mean", "standard_deviation", "coefficient_of_variation", "skewness", "max")
    for axes, key in zip(common.panels(canvas, 6, height=2.6), shown, strict=True):
        for k, (period, groups) in enumerate(tables.items()):
            x, shade = _places(by, groups), INK if period is None else colour(k - 1)
            axes.plot(
                x,
                numbers(groups, key),
                color=shade,
                label=period or "All years",
                linewidth=1.2,
                marker="." * (len(x) < 30),
            )
            if key == "median" and period is None:
                axes.fill_between(
                    x,
                    numbers(groups, "lower_quartile"),
                    numbers(groups, "upper_quartile"),
                    color=GREY,
                    **BAND,
                )
        title = {"median": "Median and quartiles", "max": "Maximum"}.get(
            key, key.replace("_", " ").capitalize()
        )
        axes.set(title=title, ylabel=entry["units"] if key not in shown[3:5] else None)
        _group_axis(axes, by, tables[None])
    canvas.axes[1].legend()
    canvas.suptitle(entry["name"])


def boxes(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    groups = _by_period(entry)[None]
    x = _places(entry["by"], groups)
    low, first, middle, third, high = (
        numbers(groups, k) for k in ("min", "lower_quartile", "median", "upper_quartile", "max")
    )
    axes.vlines(x, low, high, GREY, linewidth=min(1.2, 120 / len(x)))
    axes.bar(x, third - first, 0.65, first, color="#9cc3e4", zorder=2)
    axes.hlines(middle, x - 0.325, x + 0.325, INK, zorder=3)
    axes.use_sticky_edges = False
    axes.set(
        title=f"{entry['name']}: median, quartiles and range",
        ylabel=common.with_units("Value", entry["units"]),
    )
    _group_axis(axes, entry["by"], groups)


def histogram(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    bars = entry["histogram"]
    axes.stairs(
        numbers(bars, "count"),
        [bars[0]["lower"], *numbers(bars, "upper")],
        fill=True,
        color=BLUE,
        alpha=0.75,
    )
    axes.set(title=entry["name"], xlabel=common.with_units("Value", entry["units"]), ylabel="Count")


def completeness(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    shares = 100 * numbers(entry["years"], "completeness")
    axes.bar(
        numbers(entry["years"], "year"),
        shares,
        color=[BLUE if share >= 80 else RED for share in shares],
    )
    axes.locator_params(axis="x", integer=True)
    axes.set(
        title=f"Completeness of {entry['name']} (red: under 80%)",
        xlabel="Year",
        ylabel="Rows with a value (%)",
    )


def trend(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    if "_line" not in entry:
        raise common.nothing_to_draw("so large a job keeps no values. Send this series alone.")
    (x, y), line, point = (
        np.array(entry["_line"], dtype=float),
        entry["theil_sen"],
        entry["pettitt"],
    )
    axes.plot(
        x,
        y,
        color=GREY,
        linewidth=0.8,
        marker="." * (len(x) < 300),
        markerfacecolor=INK,
        markeredgewidth=0,
        markersize=7,
    )
    p_value = entry["hamed_rao"]["p_value"] or entry["mann_kendall"]["p_value"]
    label = f"Theil–Sen: {10 * line['slope']:+.3g} a decade (p = {p_value:.2g})"
    axes.plot(x[[0, -1]], line["intercept"] + line["slope"] * x[[0, -1]], color=BLUE, label=label)
    split = np.interp(point["position"] + 0.5, np.linspace(0, entry["n"] - 1, len(x)), x)
    means, style = [point["mean_before"], point["mean_after"]], "-" if point["significant"] else ":"
    label = f"Means about the likeliest change (p = {point['p_value']:.2g})"
    axes.stairs(
        means,
        [x[0], split, x[-1]],
        baseline=None,
        color=RED,
        linestyle=style,
        linewidth=1.4,
        label=label,
    )
    axes.set(title=entry["name"], xlabel="Year", ylabel=common.with_units("Value", entry["units"]))
    axes.legend()


def autocorrelations(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    rows, lags = entry["autocorrelations"], numbers(entry["autocorrelations"], "lag")
    axes.fill_between(
        lags,
        numbers(rows, "lower"),
        numbers(rows, "upper"),
        color=BLUE,
        label="Anderson's limits",
        **BAND,
    )
    axes.bar(lags, numbers(rows, "r"), 0.3, color=INK)
    axes.locator_params(axis="x", integer=True)
    axes.set(
        title=entry["name"] + ", less its trend" * entry["detrended"],
        xlabel="Lag",
        ylabel="Autocorrelation",
    )
    axes.legend()


def correlations(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry = chosen(result, options)
    alone = result["succeeded"] == 1 or options.series
    rows = entry["correlations"] if alone else result["field"]
    names, lags = (list(dict.fromkeys(row[key] for row in rows)) for key in ("covariate", "lag"))
    for axes, (test, key) in zip(
        common.panels(canvas, 2), (("pearson", "r"), ("kendall", "tau")), strict=True
    ):
        cells = numbers(rows, test, key if alone else "field").reshape(len(names), len(lags))
        scale = (
            {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
            if alone
            else {"cmap": "Blues", "vmin": 0, "vmax": 1.6 * max(cells.max(), 1)}
        )
        axes.imshow(cells, aspect="auto", **scale)
        for row, ((i, j), cell) in zip(rows, np.ndenumerate(cells), strict=True):
            text = f"{cell:.2f}{'*' * row[test]['significant']}" if alone else f"{cell:.0f}"
            axes.text(j, i, text.replace("nan", ""), ha="center", va="center", fontsize=8.5)
        axes.set_xticks(range(len(lags)), lags)
        axes.set_yticks(range(len(names)), names)
        axes.set(title=test.capitalize(), xlabel="Years earlier")
        axes.grid(False)
    canvas.set_size_inches(10.5, 1.8 + 0.4 * len(names))
    canvas.suptitle(
        f"{entry['name']} (*: significant)"
        if alone
        else "Series with a field-significant correlation"
    )
