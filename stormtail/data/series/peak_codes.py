"""The qualification codes that the U.S. Geological Survey gives to annual peaks."""

import re
from collections.abc import Collection

import numpy as np

from stormtail.numerics.arrays import Column, Mask

PEAK_CODE = re.compile(r"B[DMdm]|\w")
LESS_THAN, GREATER_THAN, HISTORIC = ("4",), ("8",), ("7",)
UNUSABLE = ("3", "O")
"""A dam failure, and a peak that was measured by chance."""
REGULATED = ("6", "C")


def having(codes: Column | None, wanted: Collection[str], size: int) -> Mask:
    """The rows that have any of the wanted codes."""
    if codes is None:
        return np.zeros(size, bool)
    texts = codes.tolist()
    found = {
        t for t in set(texts) if t and not set(PEAK_CODE.findall(t.upper())).isdisjoint(wanted)
    }
    return np.array([text in found for text in texts], bool)
