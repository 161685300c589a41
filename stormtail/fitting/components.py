"""What a mixture's result says of its components and its largest events."""

import math
from collections.abc import Iterator

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.fitting.estimators.mixture import FEW_POINTS, MixtureSearch
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.prediction.estimates import Replicates, percentiles
from stormtail.schema.errors import Notice, listing
from stormtail.schema.results import Component, Event

_EVENTS = 50
_DROPPED = Notice(
    "component_dropped",
    "The default mixture's last component, for rare events such as cyclones, did not lower the AIC. "
    "It has weight 0, and the other two were fitted alone. To keep it, name the `components`.",
)


def describe_mixture(
    layout: Layout,
    sample: Sample,
    coefficients: Floats,
    drawn: Replicates,
    level: float,
    dropped: Floats | None,
) -> tuple[list[Component], list[Event], list[Notice]]:
    mixture, sign, values = layout.model.mixture, layout.model.tail.sign, sample.values
    mixing, size = MixtureSearch(layout.model, sign * values), layout.family_size
    coefficients, shifts = coefficients[:size], drawn.shifts[:, :size]
    x = mixing.variables(coefficients)
    shares, bound = mixing.objective.shares(x), np.abs(mixing.bounds - x).min(axis=0) < 1e-8
    replicated = np.array(mixture.weights((coefficients + shifts).T)).T
    weights = percentiles(np.array(mixture.weights(coefficients)), replicated, level).rows()
    components = [
        Component(
            member.name,
            weights[k][0],
            weights[k][2],
            weights[k][3],
            float(sign * location),
            float(np.exp(log_scale)),
            float(shape) if "shape" in member.links else None,
            float(shares[k].sum()),
            [p for p, held in zip(member.links, bound[mixture.starts[k] :], strict=False) if held],
        )
        for k, (member, (location, log_scale, shape)) in enumerate(
            zip(mixture.members, mixture.parts(coefficients), strict=True)
        )
    ]
    notices = list(_notices(components))
    if dropped is not None:
        location, log_scale, shape = dropped.tolist()
        figures = sign * location, math.exp(log_scale), shape
        components.append(Component("gev", 0.0, None, None, *figures, 0.0, []))
        shares = np.vstack([shares, np.zeros(len(values))])
        notices.append(_DROPPED)
    times, largest = sample.series.rows.times, np.argsort(-sign * values, kind="stable")[:_EVENTS]
    events = [
        Event(
            int(place),
            times.label(place) if times else None,
            float(values[row]),
            finite_or_none(shares[:, row]),
        )
        for row, place in zip(largest, sample.positions[largest], strict=True)
    ]
    return components, events, notices


def _notices(components: list[Component]) -> Iterator[Notice]:
    for k, component in enumerate(components):
        if component.count < FEW_POINTS:
            yield Notice(
                "thin_component",
                f"Component {k} rests on about {component.count:.1f} values, so the levels that it "
                "governs are little more than a guess. Compare a simpler model.",
            )
    held = [f"the {p} of component {k}" for k, c in enumerate(components) for p in c.at_bounds]
    if held:
        yield Notice("at_bound", f"A bound, and not the data, sets {listing(held)}.")
