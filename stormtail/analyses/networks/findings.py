"""What each analysis of a network found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count, listing
from stormtail.schema.wording import number, span


def dependence(_: Any, result: Json) -> str:
    pairs = result["pairs"]
    text = (
        f"The extremal coefficients of {count(len(pairs), 'pair')} range "
        f"{span(pair['extremal_coefficient'] for pair in pairs)}, where 1 is full dependence and 2 is none."
    )
    if not (field := result.get("field")):
        return text
    return (
        f"{text} With false discoveries allowed for, {field['field']:,} of the pairs are dependent."
    )


def regions(_: Any, result: Json) -> str:
    best = next((own for own in result["solutions"] if own["k"] == result["recommended"]), None)
    if best is None:
        return "No number of regions can be recommended."
    return (
        f"The stations are best parted into {best['k']} regions, of {listing(list(best['sizes']))} stations. "
        f"Their mean silhouette is {number(best['silhouette'], 2)}, where under 0.25 means little structure."
    )


def variogram(_: Any, result: Json) -> str:
    lags = [lag for own in result["variograms"] for lag in own["lags"] if lag["pairs"]]
    distances = span((lag["distance"] for lag in lags), "km" if result["geographic"] else None)
    return (
        f"In {count(len(result['variograms']), 'variogram')}, the semivariance ranges "
        f"{span(lag['semivariance'] for lag in lags)}, at distances {distances}."
    )


def max_stable(_: Any, result: Json) -> str:
    ranked = sorted(
        (own for own in result["models"] if own.get("rank")), key=lambda own: own["rank"]
    )
    if not ranked:
        return "None of the processes could be ranked."
    parameters = listing(
        [
            f"{name} {number(own['estimate'] if isinstance(own, dict) else own)}"
            for name, own in ranked[0]["parameters"].items()
        ]
    )
    return (
        f"Of {count(len(result['models']), 'model')}, the TIC prefers “{ranked[0]['name']}”, with "
        f"{parameters}."
    )
