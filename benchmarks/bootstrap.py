"""A whole fit with 1,000 replicates: simulation, refits, and intervals for four levels."""

from collections.abc import Iterator

import stormtail
from benchmarks import peers, records
from benchmarks.measure import Row, best_time, speed


def run() -> Iterator[Row]:
    values = records.annual_maxima(1)[0]
    script = """
        library(evd); e <- fgev(rows[[1]])$estimate
        again <- function() fgev(rgev(69, e[1], e[2], e[3]), std.err = FALSE)
        cat(system.time(for (i in 1:1000) again())[["elapsed"]])"""
    theirs = min(peers.run_r(script, [values])[0] for _ in range(3))
    ours = best_time(lambda: stormtail.fit(values, interval={"method": "bootstrap"}), 20)
    yield speed("1,000-replicate bootstrap of a 69-year GEV", ours, "evd loop", theirs, 50)
