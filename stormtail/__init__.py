"""Extreme value analysis. The names in `__all__` are the public interface; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stormtail.schema.errors import Notice, StormtailError, StormtailWarning

if TYPE_CHECKING:
    from stormtail.interface.client import Client
    from stormtail.interface.fit import Fit
    from stormtail.interface.verbs import analyse, fit, fit_many, read
    from stormtail.schema.results import Extremes, FitResult, Prediction

__version__ = "0.2.0"
__all__ = [
    "Client",
    "Extremes",
    "Fit",
    "FitResult",
    "Notice",
    "Prediction",
    "StormtailError",
    "StormtailWarning",
    "__version__",
    "analyse",
    "fit",
    "fit_many",
    "read",
]
_MODULES = {"Client": "interface.client", "Fit": "interface.fit"}
_MODULES |= dict.fromkeys(("analyse", "fit", "fit_many", "read"), "interface.verbs")
_MODULES |= dict.fromkeys(("Extremes", "FitResult", "Prediction"), "schema.results")

if not TYPE_CHECKING:  # or a type checker would let any misspelt name pass

    def __getattr__(name: str) -> Any:
        """Each name loads when it is first used, so that the import is quick."""
        if name not in _MODULES:
            raise AttributeError(f"module 'stormtail' has no attribute {name!r}")
        return getattr(import_module(f"stormtail.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
