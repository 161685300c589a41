"""The analyses. A new one is a module in the package of its field, and a line below."""

from typing import Any

from stormtail.analyses.choice import comparison, goodness_of_fit, selection
from stormtail.analyses.climate import attribution, projection
from stormtail.analyses.coast import tide
from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.floods import bulletin17c
from stormtail.analyses.forecast import forecast
from stormtail.analyses.networks import dependence, max_stable, regions, variogram
from stormtail.analyses.pooling import idf, index_flood, surface
from stormtail.analyses.screening import (
    extremal_index,
    stationarity,
    summary,
    teleconnections,
    thresholds,
)

_ALL: tuple[Analysis[Any], ...] = (
    summary.ANALYSIS,
    stationarity.ANALYSIS,
    teleconnections.ANALYSIS,
    thresholds.ANALYSIS,
    extremal_index.ANALYSIS,
    goodness_of_fit.ANALYSIS,
    comparison.ANALYSIS,
    selection.ANALYSIS,
    projection.ANALYSIS,
    attribution.ANALYSIS,
    tide.ANALYSIS,
    dependence.ANALYSIS,
    regions.ANALYSIS,
    variogram.ANALYSIS,
    max_stable.ANALYSIS,
    index_flood.ANALYSIS,
    idf.ANALYSIS,
    surface.ANALYSIS,
    bulletin17c.ANALYSIS,
    forecast.ANALYSIS,
)
ANALYSES = {analysis.kind: analysis for analysis in _ALL}
