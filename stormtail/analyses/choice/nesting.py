"""Whether one model is a special case of another, judged from their designs on the same rows."""

from collections.abc import Hashable

import numpy as np

from stormtail.models.design.design import Design
from stormtail.models.design.layout import EXP, STRAIGHT
from stormtail.numerics.arrays import Floats
from stormtail.schema.names import PARAMETERS

Memory = dict[Hashable, bool]
"""What is known of pairs of formulas on these rows."""


def _spans(wide: Floats, narrow: Floats) -> bool:
    unexplained = narrow - wide @ np.linalg.lstsq(wide, narrow)[0]
    return bool(np.abs(unexplained).max() < 1e-7)


def is_nested(simple: Design, general: Design, memory: Memory) -> bool:
    families = [design.layout.model.family for design in (simple, general)]
    if len({family.special_case_of or family.name for family in families}) > 1:
        return False
    if simple.layout.rate and general.layout.rate:
        wide, narrow = (d.columns[:, d.layout.occurrence] for d in (general, simple))
        if not _spans(wide, narrow):
            return False
    return all(_predictor_nested(simple, general, k, memory) for k in range(3))


def _predictor_nested(simple: Design, general: Design, k: int, memory: Memory) -> bool:
    inner, outer = (d.layout.model.formulas.get(PARAMETERS[k]) for d in (simple, general))
    value, bend = simple.layout.fixed[k], general.layout.link_changes[k]
    if outer is None:
        return inner is None and bool(np.isclose(value, general.layout.fixed[k], rtol=1e-12))
    if inner is None and (bend, value) in ((STRAIGHT, 0.0), (EXP, 1.0)):
        return True
    if inner is None and bend == EXP and value <= 0:
        return False
    if inner is not None and inner.terms and simple.layout.link_changes[k] != bend:
        return False
    if (key := (inner and inner.text, outer.text)) not in memory:
        narrow = simple.columns[:, simple.layout.slices[k]] if inner else np.ones(simple.rows.size)
        memory[key] = _spans(general.columns[:, general.layout.slices[k]], narrow)
    return memory[key]
