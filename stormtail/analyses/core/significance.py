"""Significance of many tests: each alone, and together by Benjamini and Hochberg (1995)."""

from collections.abc import Sequence

import numpy as np

from stormtail.analyses.core.results import Figure, ResultPart, column
from stormtail.schema.base import Probability, Spec


class SignificanceLevels(Spec):
    significance: Probability = 0.05
    """Of each test alone."""
    field_significance: Probability = 0.05
    """The false discovery rate of one test over all series."""


class Significance(ResultPart):
    p_value: Figure
    significant: bool
    field_significant: bool


class FieldCount(ResultPart):
    tested: int
    local: int
    field: int
    critical_p_value: Figure
    """The largest that is field significant."""


def unmarked(p_value: Figure) -> Significance:
    """A test that waits for `mark_significance`, which needs the p-values of all series."""
    return Significance(p_value=p_value, significant=False, field_significant=False)


def mark_significance(tests: Sequence[Significance], levels: SignificanceLevels) -> FieldCount:
    """Mark each test, and count them. Those with no p-value do not count."""
    p_values = column(tests, "p_value")
    known = np.sort(p_values[~np.isnan(p_values)])
    passing = known[
        known <= levels.field_significance * np.arange(1, len(known) + 1) / max(len(known), 1)
    ]
    critical = passing[-1] if len(passing) else np.nan
    local, field = p_values < levels.significance, p_values <= critical
    for test, alone, together in zip(tests, local.tolist(), field.tolist(), strict=True):
        test["significant"], test["field_significant"] = alone, together
    return FieldCount(
        tested=len(known), local=local.sum(), field=field.sum(), critical_p_value=critical
    )
