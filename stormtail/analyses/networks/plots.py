"""Plots of networks of stations."""

import numpy as np
import scipy

from stormtail.plots import canvas as common
from stormtail.plots.canvas import BAND, BLUE, DOTS, GREY, INK, RED, Canvas, Row, colour, numbers
from stormtail.plots.maps import MapTable, draw_map
from stormtail.schema.errors import StormtailError, listing
from stormtail.schema.plot import PlotOptions


def _distance(result: Row) -> str:
    return "Distance (km)" if result["geographic"] else "Distance"


def coefficients(canvas: Canvas, result: Row, _: PlotOptions) -> None:
    axes, pairs = common.panel(canvas), result["pairs"]
    x, y = numbers(pairs, "distance"), numbers(pairs, "extremal_coefficient")
    if not (known := np.isfinite(x + y)).any():
        raise common.nothing_to_draw("no pair has a distance. Send the job with `stations`.")
    dependent = numbers(pairs, "independence", "field_significant") == 1
    dots = DOTS | {
        "markersize": 3.5 if len(x) < 500 else 2,
        "alpha": 0.6,
        "markeredgewidth": 0,
        "rasterized": len(x) > 2000,
    }
    for own, shade, label in (
        (~dependent, GREY, "Pairs"),
        (dependent, BLUE, "Pairs whose independence is rejected"),
    ):
        if own.any():
            axes.plot(x[own], y[own], color=shade, label=label, **dots)
    bins = np.array_split(
        np.flatnonzero(known)[np.argsort(x[known])], int(np.clip(known.sum() // 8, 1, 15))
    )
    axes.plot(
        [x[b].mean() for b in bins],
        [y[b].mean() for b in bins],
        "s",
        color=INK,
        markersize=4.5,
        label="Their means",
    )
    for k, model in enumerate(model for model in result.get("models", ()) if not model["error"]):
        h, curve = numbers(model["curve"], "distance"), model["curve"]
        axes.fill_between(
            h, numbers(curve, "lowest"), numbers(curve, "highest"), color=colour(k), **BAND
        )
        axes.plot(
            h,
            numbers(curve, "extremal_coefficient"),
            color=colour(k),
            label=f"{model['name']} (rank {model['rank']})",
        )
    axes.axhline(2, color=INK, linestyle=":", linewidth=1)
    axes.set(
        title="Extremal coefficients (1: together, 2: independent)",
        xlabel=_distance(result),
        ylabel="θ",
    )
    axes.set(xlim=(0, None), ylim=(1, None))
    axes.legend(loc="lower right")


def variograms(canvas: Canvas, result: Row, _: PlotOptions) -> None:
    years = list(dict.fromkeys(found["year"] for found in result["variograms"]))[:12]
    for axes, year in zip(common.panels(canvas, len(years)), years, strict=True):
        for k, found in enumerate(v for v in result["variograms"] if v["year"] == year):
            label = "All directions" if k == 0 else f"{found['direction']:g}°"
            x, y = numbers(found["lags"], "distance"), numbers(found["lags"], "semivariance")
            axes.plot(
                x,
                y,
                color=colour(k - 1) if k else INK,
                linewidth=1 if k else 1.8,
                marker=".",
                label=label,
            )
        axes.axhline(found["variance"], color=GREY, linestyle="--", linewidth=1, label="Variance")
        axes.set(title=str(year), xlabel=_distance(result), xlim=(0, None), ylim=(0, None))
        axes.set_ylabel(
            common.with_units("Semivariance", result["units"] and f"{result['units']}²")
        )
    canvas.axes[0].legend()


def _solution(result: Row, options: PlotOptions) -> Row:
    by_k = {solution["k"]: solution for solution in result["solutions"]}
    if options.k and options.k not in by_k:
        raise StormtailError(
            "not_found", f"There is no solution for that k. Choose from {listing(list(by_k))}."
        )
    return (
        by_k[options.k] if options.k else max(by_k.values(), key=lambda found: found["silhouette"])
    )


def dendrogram(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    if result["method"] != "ward":
        raise common.nothing_to_draw("only Ward's method makes a tree.")
    axes, solution, tree = (
        common.panel(canvas),
        _solution(result, options),
        np.array(result["_tree"]),
    )
    size, regions = len(tree) + 1, list(solution["labels"])
    for left, right in tree[:, :2].astype(int):
        regions.append(regions[left] if regions[left] == regions[right] else None)
    scipy.cluster.hierarchy.dendrogram(
        tree,
        p=60,
        truncate_mode="lastp",
        labels=[member["name"][:30] for member in solution["members"]],
        orientation="right",
        ax=axes,
        leaf_font_size=8,
        link_color_func=lambda node: GREY if regions[node] is None else colour(regions[node]),
    )
    canvas.set_size_inches(7.5, 2.2 + 0.14 * min(size, 60))
    axes.set(title=f"Ward's tree, in {solution['k']} regions", xlabel="Height")
    axes.grid(False, axis="y")


def silhouettes(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    (left, right), solution = common.panels(canvas, 2, height=4.2), _solution(result, options)
    members = sorted(
        solution["members"], key=lambda member: (member["label"], -member["silhouette"])
    )
    left.barh(
        range(len(members)),
        numbers(members, "silhouette"),
        0.9,
        color=[colour(m["label"]) for m in members],
    )
    named = members if len(members) <= 30 else []
    left.set_yticks(range(len(named)), [member["name"][:30] for member in named], fontsize=8)
    left.invert_yaxis()
    left.set(title=f"Stations in {solution['k']} regions", xlabel="Silhouette")
    every = sorted(result["solutions"], key=lambda found: found["k"])
    right.plot(
        numbers(every, "k"), numbers(every, "silhouette"), marker="o", label="Mean silhouette"
    )
    right.plot(numbers(every, "k"), numbers(every, "r_squared"), marker="o", label="R²")
    right.axhline(
        0.25, color=RED, linestyle="--", linewidth=1, label="A lower silhouette is no structure"
    )
    right.set(title="The choice of k", xlabel="Regions", xticks=numbers(every, "k"), ylim=(0, 1))
    right.legend()


def region_map(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    members = (solution := _solution(result, options))["members"]
    draw_map(
        canvas,
        MapTable(members, list({key for member in members for key in member}), "label", {}),
        options,
    )
    canvas.axes[0].set_title(f"{solution['k']} regions by {result['method']}")
