"""Extreme value analysis. The names in `__all__` are the public interface; all else may change."""

from stormtail.interface.fit import Fit, fit
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.results import Extremes, FitResult, Prediction

__version__ = "0.1.0"
__all__ = [
    "Extremes",
    "Fit",
    "FitResult",
    "Notice",
    "Prediction",
    "StormtailError",
    "__version__",
    "fit",
]
