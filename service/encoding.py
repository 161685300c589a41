"""JSON for replies and for the store. Dataclasses and arrays are native, and NaN becomes null."""

from typing import Any

import numpy as np
import orjson

_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z


def _as_list(value: Any) -> Any:
    """orjson leaves arrays that are not contiguous to this."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise TypeError


def to_bytes(value: Any) -> bytes:
    return orjson.dumps(value, default=_as_list, option=_OPTIONS)


def to_text(value: Any) -> str:
    return to_bytes(value).decode()
