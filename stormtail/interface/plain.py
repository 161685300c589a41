"""Python's values as JSON would hold them. pandas is known by its manners, and never imported."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    if getattr(value, "ndim", None) == 0 and hasattr(value, "dims"):  # an item of a DataArray
        return _plain_item(value.values[()])
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | type(np.ma.masked)):
        return [plain(item) for item in value]
    return _plain_item(value)


def _plain_item(item: Any) -> Any:
    if isinstance(item, float | np.floating):
        return None if math.isnan(item) else float(item)
    if item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(item, np.datetime64) or type(item).__name__ == "Period":
        return None if str(item) == "NaT" else str(item)
    if isinstance(item, np.timedelta64):
        return str(item.astype("timedelta64[s]").item())
    if hasattr(item, "isoformat"):
        return item.isoformat()
    return item.item() if isinstance(item, np.generic) else item
