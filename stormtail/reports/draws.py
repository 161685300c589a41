"""The draws of a Bayesian fit, as a table."""

from collections.abc import Iterator

import numpy as np

from stormtail.fitting.fitted import Fitted
from stormtail.reports.sheet import Kind, Record, Sheet


def draws_sheet(fitted: Fitted) -> Sheet:
    """Coefficients are as the result reports them."""
    named = fitted.named_draws()
    chains, length = next(iter(named.values())).shape
    numbers = np.indices((chains, length)) + 1
    table = {"chain": numbers[0], "draw": numbers[1]} | named
    columns: dict[str, Kind] = {name: "number" if name in named else "whole" for name in table}
    pages: Iterator[list[Record]] = (
        [
            dict(zip(table, row, strict=True))
            for row in zip(*(x[k].tolist() for x in table.values()), strict=True)
        ]
        for k in range(chains)
    )
    return Sheet(columns, pages, chains * length)
