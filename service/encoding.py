"""JSON for replies and for the store. Dataclasses and arrays are taken, and NaN becomes null."""

from typing import Any

import numpy as np
import orjson


def _plain(value: Any) -> Any:
    """orjson 3.13's own NumPy support writes past its buffer on numbers like -1.2345678901234567e-5."""
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError
    shortest = value.astype(str).astype(float) if value.dtype == np.float32 else value
    return shortest.tolist()


def to_bytes(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_UTC_Z)


def to_text(value: Any) -> str:
    return to_bytes(value).decode()
