"""The analyses. A new one is a module beside this and a line below."""

from typing import Any

from stormtail.analyses import attribution, comparison, goodness_of_fit, projection, selection
from stormtail.analyses.core.analysis import Analysis

ANALYSES: dict[str, Analysis[Any]] = {
    module.ANALYSIS.kind: module.ANALYSIS
    for module in (goodness_of_fit, comparison, selection, projection, attribution)
}
