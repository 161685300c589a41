"""Figures and findings as text, the same on the page and in a terminal."""

import math
from collections.abc import Mapping
from typing import Any


def figures(item: Mapping[str, Any], name: str) -> list[str]:
    """An estimate, its error and its interval, to the third digit of the error."""
    values = [item[key] for key in (name, "standard_error", "lower", "upper")]
    size = item["standard_error"] or abs(item[name] or 0) / 100 or 1
    digits = max(2 - math.floor(math.log10(size)), 0)
    style = f",.{digits}f" if digits < 9 else ".4e"
    return ["—" if value is None else format(value, style) for value in values]


def describe_check(result: Mapping[str, Any]) -> str:
    """The record check, in words."""
    if (check := result.get("record_check")) is None:
        return "The levels were not checked against the record, which takes ten dated years."
    ratio, tail = ("—" if check[k] is None else f"{check[k]:.2f}" for k in ("ratio", "tail_ratio"))
    verdict = (
        f"Over {check['years']:,} years, the record passes the model's levels {ratio} times as often "
        f"as the model says, and its rarer levels {tail} times as often. That "
        f"{'contradicts' if check['p_value'] < 0.01 else 'does not contradict'} the model "
        f"(p = {check['p_value']:.2g})."
    )
    if (change := check.get("change_point")) is None:
        return verdict
    when = change["year"] or f"the first {change['years_before']}"
    return (
        f"{verdict} The years after {when} are {change['later'].replace('_', ' ')} than those "
        f"before (p = {change['p_value']:.1g}), which the model does not allow for."
    )
