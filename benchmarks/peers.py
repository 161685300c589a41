"""Short adapters for R's evd and mgcv, which are timed inside R, without its start-up."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks import records
from stormtail.data.series.iso import parse_times
from stormtail.numerics.arrays import Floats


def run_r(script: str, rows: Iterable[Floats]) -> Floats:
    """Run a script on `rows`, a list of vectors, and return the numbers that it prints."""
    if not shutil.which("Rscript"):
        raise SystemExit("The peers are missing: apt-get install r-cran-evd r-cran-mgcv")
    with tempfile.TemporaryDirectory() as directory:
        data = Path(directory, "rows")
        data.write_text("".join(" ".join(map(repr, row.tolist())) + "\n" for row in rows))
        prelude = (
            f'rows <- lapply(strsplit(readLines("{data}"), " "), as.numeric); options(digits = 15);'
        )
        done = subprocess.run(
            ["Rscript", "-e", prelude + script], capture_output=True, text=True, check=True
        )
    return np.array(done.stdout.split(), dtype=float)


def evd_loop(series: Floats, options: str = "nsloc = year") -> float:
    """Seconds for each fit. The year is rescaled, without which fgev stops short."""
    script = f"""
        library(evd); year <- as.numeric(scale(seq_along(rows[[1]])))
        cat(system.time(for (y in rows) try(fgev(y, {options}), silent = TRUE))[["elapsed"]])"""
    return float(run_r(script, series)[0]) / len(series)


def evd_trend() -> float:
    return evd_loop(records.annual_maxima(200))


def evd_ragged() -> float:
    """As `evd_trend`, on stations with late starts and gaps."""
    script = """
        library(evd); year <- as.numeric(scale(seq_along(rows[[1]])))
        fit <- function(y) try(fgev(y[!is.na(y)], nsloc = year[!is.na(y)]), silent = TRUE)
        cat(system.time(for (y in rows) fit(y))[["elapsed"]])"""
    return float(run_r(script, records.ragged_maxima(200))[0]) / 200


def evd_peaks() -> float:
    """Seconds for each station: its threshold, its storms by vector operations, and fpot."""
    script = """
        library(evd)
        fit <- function(y) {
          u <- quantile(y, 0.98, na.rm = TRUE, names = FALSE); over <- which(y > u)
          peaks <- as.numeric(tapply(y[over], cumsum(c(TRUE, diff(over) > 3)), max))
          try(fpot(peaks, u), silent = TRUE)
        }
        cat(system.time(for (y in rows) fit(y))[["elapsed"]])"""
    return float(run_r(script, records.daily_rain(100)[1])[0]) / 100


def evd_maxima(series: list[Floats]) -> Floats:
    """For each series, the log-likelihood and the shape that fgev ends on."""
    script = """
        library(evd)
        for (y in rows) {
          fit <- suppressWarnings(fgev(y, nsloc = as.numeric(scale(seq_along(y))), std.err = FALSE))
          cat(-fit$deviance / 2, fit$estimate[["shape"]], "")
        }"""
    return run_r(script, series).reshape(-1, 2)


def mgcv_daily() -> tuple[float, float]:
    """Seconds, the better of two, and the log-likelihood."""
    series = records.daily_gusts()["series"]
    times = parse_times(series["times"])
    script = """
        suppressMessages(library(mgcv)); angle <- 2 * pi * rows[[3]] / 366
        d <- data.frame(y = rows[[1]], t = as.numeric(scale(rows[[2]])), c = cos(angle), s = sin(angle))
        model <- list(y ~ t * (c + s), ~ t * (c + s), ~ t * (c + s))
        family <- gevlss(link = list("identity", "identity", "identity"))
        for (i in 1:2) cat(system.time(fit <- gam(model, family = family, data = d))[["elapsed"]], "")
        cat(logLik(fit))"""
    printed = run_r(script, [np.array(series["values"]), times.year, times.day_of_year])
    return float(printed[:2].min()), float(printed[2])


def mgcv_surface(network: dict) -> float:
    """Seconds for smooth location and scale, and a constant shape."""
    script = """
        suppressMessages(library(mgcv)); d <- data.frame(z = rows[[1]], x = rows[[2]], y = rows[[3]])
        model <- list(z ~ s(x, y, k = 30), ~ s(x, y, k = 30), ~ 1)
        cat(system.time(gam(model, family = gevlss, data = d))[["elapsed"]])"""
    sizes = [len(series["values"]) for series in network["series"]]
    values = np.concatenate([series["values"] for series in network["series"]])
    axes = (np.repeat([station[axis] for station in network["stations"]], sizes) for axis in "xy")
    return float(run_r(script, [values, *axes])[0])
