"""Limits on the size of a job. `STORMTAIL_MAX_<NAME>` changes one, on the API and workers alike."""

import os
from dataclasses import dataclass, fields

from stormtail.schema.errors import StormtailError


@dataclass(frozen=True)
class Limits:
    formula_characters: int = 2_000
    formula_nesting: int = 32
    coefficients: int = 200
    threshold_coefficients: int = 40
    """Of a threshold's formula."""
    design_cells: int = 30_000_000
    """Rows times coefficients."""
    predictions: int = 10_000
    """Rows of `at` times periods, probabilities and values."""
    station_predictions: int = 500_000
    """The same, times the stations of a batch or an atlas."""
    file_bytes: int = 2_000_000_000
    """As sent, and again once unpacked."""
    text_bytes: int = 300_000_000
    """Of text, XML, JSON or a workbook, once unpacked."""
    table_cells: int = 50_000_000
    columns: int = 200_000
    grid_values: int = 1_000_000_000
    series_rows: int = 20_000_000
    members: int = 1_000_000
    replicates: int = 100_000
    resampled_rows: int = 2_000_000_000
    """Rows times replicates, for one series."""
    replicated_cells: int = 200_000_000
    """Replicates times levels times the rows that each is solved over."""
    sampled_cells: int = 5_000_000_000
    """Rows times coefficients times steps, after which a sampler stops and says so."""
    profiles: int = 2_000
    """Rows of `at` times periods, with profile intervals."""
    scenario_rows: int = 200_000
    projected_values: int = 2_000_000
    """Rows of the scenarios times probabilities and periods, for one fit."""
    analysis_members: int = 200_000
    pairs: int = 250_000
    pair_years: int = 10_000_000
    permuted_terms: int = 20_000_000_000
    """Pairs of stations times pairs of years times permutations."""
    variogram_terms: int = 50_000_000_000
    clustered_stations: int = 5_000
    pooled_stations: int = 5_000
    pooled_replicates: int = 10_000_000
    """Stations times simulations or replicates, in one region."""
    pooled_values: int = 20_000_000_000
    """Simulated values, in all the regions of a job."""
    surface_cells: int = 15_000_000
    """Annual maxima times coefficients."""
    surface_terms: int = 200_000_000_000
    """Annual maxima times the square of the coefficients, times folds and replicates."""
    surface_levels: int = 200_000
    """Points times periods."""
    result_bytes: int = 500_000_000


def _from_environment() -> Limits:
    changed = {}
    for field in fields(Limits):
        name = f"STORMTAIL_MAX_{field.name.upper()}"
        if text := os.environ.get(name):
            if not text.isdecimal():
                raise SystemExit(f"{name} must be a whole number, not {text!r}.")
            changed[field.name] = int(text)
    return Limits(**changed)


LIMITS = _from_environment()


def require_within(name: str, amount: float, what: str, remedy: str) -> None:
    if amount > (limit := getattr(LIMITS, name)):
        raise StormtailError(
            "too_large",
            f"{what} comes to {amount:,.0f}, past the limit of {limit:,}. {remedy} "
            f"An operator can raise STORMTAIL_MAX_{name.upper()}.",
        )
