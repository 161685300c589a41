"""The samples of a stack, stored end to end and compressed, since text for each would cost more
than its fit."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stormtail.data.series.times import Times
from stormtail.data.tables.codec import Codec
from stormtail.fitting.group_fit import times_of_extremes
from stormtail.models.design.stack import DesignStack
from stormtail.numerics.arrays import Column, Floats, is_text

Document = dict[str, Any]


def pack_samples(stack: DesignStack, values: Floats) -> Document:
    samples, codec = stack.samples, Codec()

    def pack(columns: Sequence[Column]) -> Any:
        column = np.concatenate(columns)
        if is_text(column):
            return column.tolist()
        wide = column.astype(float if column.dtype.kind == "f" else np.int64, copy=False)
        return base64.b64encode(codec.encode(wide)).decode()

    def pack_times(every: Sequence[Times | None]) -> Document | None:
        if not (known := [times for times in every if times is not None]):
            return None
        whole = Times.joined(known)
        offset = None if whole.offset is None else pack([whole.offset])
        return {
            "clock": pack([whole.clock]),
            "offset": offset,
            "precision": whole.precision,
            "calendar": whole.calendar,
        }

    rows, blocked = [sample.rows for sample in samples], samples[0].summary.method == "blocks"
    own = {name: x for name, x in stack.variables.items() if name not in stack.layout.dated}
    return {
        "sizes": stack.sizes.tolist(),
        "times": pack_times([some.times for some in rows]),
        "years": pack(years) if (years := [r.years for r in rows if r.years is not None]) else None,
        "covariates": {name: pack([x[stack.present]]) for name, x in own.items()},
        "values": pack([values[stack.present]]),
        "positions": pack([sample.positions for sample in samples]),
        "occurred": pack_times(list(map(times_of_extremes, samples))) if blocked else None,
    }


@dataclass(frozen=True)
class PackedSamples:
    document: Document

    @cached_property
    def _whole(self) -> Document:
        decode, document = Codec().decode, self.document

        def unpack(item: Any) -> Any:
            return decode(base64.b64decode(item)) if isinstance(item, str) else item

        def unpack_times(times: Document | None) -> Document | None:
            return times and times | {name: unpack(times[name]) for name in ("clock", "offset")}

        return {
            **{name: unpack(document[name]) for name in ("years", "values", "positions")},
            **{name: unpack_times(document[name]) for name in ("times", "occurred")},
            "covariates": {name: unpack(item) for name, item in document["covariates"].items()},
            "edges": np.cumsum([0, *document["sizes"]]).tolist(),
        }

    def member(self, number: int) -> tuple[Document, Document]:
        """One series' rows and extremes, as a fit with a design of its own stores them."""
        start, stop = self._whole["edges"][number : number + 2]

        def cut(item: Any) -> Any:
            if isinstance(item, dict):
                return {name: cut(value) for name, value in item.items()}
            return item[start:stop] if isinstance(item, list | np.ndarray) else item

        own = cut(self._whole)
        rows = {"size": stop - start} | {
            name: own[name] for name in ("times", "years", "covariates")
        }
        extremes = {name: own[name] for name in ("values", "positions")}
        return rows, extremes | ({"times": own["occurred"]} if own["occurred"] else {})
