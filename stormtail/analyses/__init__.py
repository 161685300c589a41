"""The analyses. A new one is a module beside this and a name below."""

from importlib import import_module
from typing import Any

from stormtail.analyses.core.analysis import Analysis

_MODULES = (
    "summary",
    "stationarity",
    "teleconnections",
    "thresholds",
    "extremal_index",
    "goodness_of_fit",
    "comparison",
    "selection",
    "projection",
    "attribution",
    "tide",
    "dependence",
    "regions",
    "variogram",
    "max_stable",
)
_DECLARED = [import_module(f"{__name__}.{name}").ANALYSIS for name in _MODULES]
ANALYSES: dict[str, Analysis[Any]] = {analysis.kind: analysis for analysis in _DECLARED}
