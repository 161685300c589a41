"""The plot of goodness-of-fit tests."""

import numpy as np

from stormtail.plots.canvas import BLUE, RED, Canvas, Row, chosen, numbers, panel
from stormtail.schema.plot import PlotOptions

_TESTS = {
    "anderson_darling": "Anderson–Darling",
    "cramer_von_mises": "Cramér–von Mises",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov",
    "truncated_gumbel": "Gumbel, truncated",
    "shape_zero": "Shape = 0",
}


def p_values(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, first = panel(canvas), chosen(result, options)
    tests = {key: name for key, name in _TESTS.items() if first[key]}
    if result["succeeded"] == 1 or options.series:
        found = numbers([first[key] for key in tests], "p_value")
        shades = [RED if p < 0.05 else BLUE for p in found]
        axes.bar_label(
            axes.barh(list(tests.values()), found, 0.55, color=shades), fmt="%.3f", padding=3
        )
        axes.axvline(0.05, color=RED, linestyle="--", linewidth=1)
        axes.invert_yaxis()
        axes.set(
            title=f"Tests of fit: {first['name']}", xlabel="p-value (dashed: 0.05)", xlim=(0, 1.08)
        )
        return
    for key, name in tests.items():
        found = numbers(result["series"], key, "p_value")
        found = np.sort(found[np.isfinite(found)])
        axes.step(found, np.arange(1, len(found) + 1) / len(found), where="post", label=name)
    axes.plot([0, 1], [0, 1], "k--", linewidth=1, label="Were the model true")
    axes.set(title="Tests of fit", xlabel="p-value", ylabel="Share of series at or below")
    axes.legend()
