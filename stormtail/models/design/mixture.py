"""The layout of a mixture, in which each coefficient is a predictor of its own."""

from functools import cached_property

import numpy as np

from stormtail.models.design.layout import STRAIGHT, Layout
from stormtail.models.design.matrix import Data
from stormtail.models.design.model import Model
from stormtail.numerics.arrays import Floats
from stormtail.schema.names import Quantity


class MixtureLayout(Layout):
    @cached_property
    def slices(self) -> tuple[slice, ...]:
        return (slice(0, 0), *(slice(k, k + 1) for k in range(self.model.mixture.size)))

    @cached_property
    def fixed(self) -> tuple[float, ...]:
        return (0.0,) * len(self.slices)

    @cached_property
    def link_changes(self) -> tuple[int, ...]:
        return (STRAIGHT,) * len(self.slices)

    def _family_terms(self) -> list[tuple[Quantity, str]]:
        members = self.model.mixture.members
        own: list[tuple[Quantity, str]] = [
            (p, f"component {k}") for k, m in enumerate(members) for p in m.links
        ]
        return own + [("weight", f"component {k}") for k in range(1, len(members))]

    def _family_transform(self) -> Floats:
        """Minima are fitted as their mirror image, and reported with their own sign."""
        return np.diag(
            [
                self.model.tail.sign if name == "location" else 1.0
                for name, _ in self._family_terms()
            ]
        )

    def _family_columns(self, data: Data, size: int) -> list[Floats]:
        return [np.ones((size, self.family_size))]


def layout_type(model: Model) -> type[Layout]:
    return MixtureLayout if model.components else Layout
