"""Figures and findings as text, the same on the page and in a terminal."""

import math
import re
from calendar import month_name
from collections.abc import Mapping
from typing import Any

from stormtail.schema.wording import in_column, number, rounded

_LONG_DECIMAL = re.compile(r"\d+\.\d{7,}(?:e-?\d+)?")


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
        return "The levels were not checked against the record, which takes ten dated years of exact values."
    ratio, tail = ("—" if check[k] is None else f"{check[k]:.2f}" for k in ("ratio", "tail_ratio"))
    verdict = (
        f"Over {check['years']:,} years{' of values above 0' * bool(result.get('zero_probability'))}, "
        f"the record passes the model's levels {ratio} times as often "
        f"as the model says, and its rarer levels {tail} times as often. That "
        f"{'contradicts' if check['p_value'] < 0.01 else 'does not contradict'} the model "
        + ("(p > 0.99)." if check["p_value"] > 0.99 else f"(p = {check['p_value']:.2g}).")
    )
    if (change := check.get("change_point")) is None:
        return verdict
    when = change["year"] or f"the first {change['years_before']}"
    return (
        f"{verdict} The years after {when} are {change['later'].replace('_', ' ')} than those "
        f"before (p = {change['p_value']:.1g}), which the model does not allow for."
    )


METHODS = {
    "mle": "maximum likelihood",
    "gmle": "maximum likelihood with a prior on the shape",
    "lmoments": "L-moments",
    "bayes": "the median of the posterior",
    "ema": "expected moments, as in Bulletin 17C",
}
_OF_SAMPLE = {
    "separation": "with a separation of {}",
    "min_duration": "lasting at least {}",
    "months": "in the months {}",
}


def describe_sample(sample: Mapping[str, Any] | None) -> str:
    """A request's `sample` in words."""
    if not sample:
        return "The values as they are."
    if sample["method"] == "peaks":
        own = sample["threshold"]
        threshold = f"the {own['quantile']:g} quantile" if isinstance(own, dict) else f"{own:g}"
        parts = [f"The peaks beyond {threshold}"]
        if isinstance(own, dict) and own.get("formula"):
            parts.append(f"which follows {own['formula']}")
    else:
        block = f"block of {sample['size']} values" if sample.get("size") else sample["block"]
        taken = f"{sample['r']} most extreme events" if sample.get("r") else "most extreme value"
        parts = [
            f"The {taken} of each {block} that is at least {sample['min_coverage']:.0%} observed"
        ]
        parts += [f"with years from {month_name[sample['start_month']]}"] * (
            sample["start_month"] > 1
        )
    parts += [
        text.format(sample[key]) for key, text in _OF_SAMPLE.items() if sample.get(key) is not None
    ]
    if window := sample.get("window"):
        parts.append(f"after a rolling {window['statistic']} over {window['duration']}")
    return ", ".join(parts) + "."


def on_natural_scale(coefficient: Mapping[str, Any], link: str | None) -> str:
    """Under a log link, an intercept is the parameter where all terms are 0, and a slope a factor."""
    if link != "log" or abs(coefficient["estimate"]) > 700:
        return ""
    return "× " * (coefficient["term"] != "Intercept") + number(
        math.exp(coefficient["estimate"]), 4
    )


def cell(row: Mapping[str, Any], name: str) -> str:
    """One figure of a table's row, with the digits that it deserves."""
    value = row.get(name)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and "; " in value:  # a list, whose numbers have all their digits
        value = _LONG_DECIMAL.sub(lambda found: f"{float(found[0]):.3g}", value)
    if not isinstance(value, int | float):
        return value[:200] + "…" * (len(value) > 200) if value else ""
    if name in ("level", "lower", "upper", "estimate", "standard_error") and row.get(
        "standard_error"
    ):
        return rounded(value, row["standard_error"])
    return in_column(
        name, value, 6 if name.endswith(("aic", "bic", "likelihood")) and "delta" not in name else 4
    )
