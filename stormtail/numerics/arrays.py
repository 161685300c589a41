"""Names for the array types that pass between stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Column = NDArray[Any]
"""Numbers with NaN for missing, or an object array of text with None for missing."""


def is_text(column: Column) -> bool:
    return column.dtype == object


def is_missing(column: Column) -> Mask:
    missing: Mask = np.equal(column, np.array(None)) if is_text(column) else np.isnan(column)
    return missing


def finite_or_none(values: Floats) -> Any:
    """Nested lists in which every undefined number is None, as results promise."""
    finite = np.isfinite(values)
    return values.tolist() if finite.all() else np.where(finite, values, np.array(None)).tolist()


def block_diagonal(first: Floats, second: Floats) -> Floats:
    """Of two stacks of square matrices. The second may hold one that all share."""
    size, more = first.shape[-1], second.shape[-1]
    joined = np.pad(first, ((0, 0), (0, more), (0, more)))
    joined[:, size:, size:] = second
    return joined


def median_of_steps(gaps: Ints) -> float:
    """Most gaps of a record are usually one and the same, which spares the sort."""
    guess = gaps[len(gaps) // 2]
    return float(guess if 2 * np.count_nonzero(gaps == guess) > len(gaps) else np.median(gaps))


@np.errstate(all="ignore")
def to_digits(values: Floats, sizes: Floats, digits: int = 13) -> Floats:
    """Rounded to as many decimals as give numbers of these sizes so many digits."""
    unit = 10.0 ** (digits - 1 - np.floor(np.log10(sizes)))
    rounded = np.rint(values * unit) / unit
    return np.where(np.isfinite(rounded), rounded, values)
