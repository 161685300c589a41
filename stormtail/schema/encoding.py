"""JSON for replies and for the store. Dataclasses and arrays are taken, and NaN becomes null."""

from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

_LONG = 24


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


def echo(value: Any, href: str) -> Any:
    """A request as JSON, in which long arrays are referred to and not repeated."""
    if isinstance(value, BaseModel):
        value = {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, dict):
        return {name: echo(item, href) for name, item in value.items()}
    if isinstance(value, list):
        long = len(value) > _LONG
        return {"length": len(value), "href": href} if long else [echo(v, href) for v in value]
    return value


def as_json(value: Any) -> Any:
    """As it would be once stored and read again."""
    return orjson.loads(to_bytes(value))
