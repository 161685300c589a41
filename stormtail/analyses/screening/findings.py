"""What each screening analysis found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import one_or_many, tally, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count
from stormtail.schema.wording import number, p_text, span, with_units


def _summary(_: Any, entry: Json) -> str:
    own, units = entry["overall"], entry["units"]
    mean = with_units(number(own["mean"]), units)
    return (
        f"The {own['n']:,} values have a mean of {mean}, and range "
        f"{span((own['min'], own['max']), units)}."
    )


def _summaries(_: Any, entries: list[Json]) -> str:
    return (
        f"The means of the {len(entries):,} series range "
        f"{span((e['overall']['mean'] for e in entries), units_of(entries))}."
    )


def _trends(_: Any, entries: list[Json]) -> str:
    kinds = [entry["classification"] for entry in entries]
    trend, change, both, neither = map(kinds.count, ("trend", "change_point", "both", "neither"))
    return (
        f"Of {len(entries):,} series, {trend:,} show a trend, {change:,} a change point, {both:,} both and "
        f"{neither:,} neither."
    )


def _related(entry: Json) -> list[Json]:
    found = [
        row for row in entry["correlations"] if row["pearson"] and row["pearson"]["significant"]
    ]
    return sorted(found, key=lambda row: -abs(row["pearson"]["r"]))


def _teleconnection(_: Any, entry: Json) -> str:
    if not (found := _related(entry)):
        return (
            "No covariate is significantly correlated with the series, at any lag that was tried."
        )
    best, test = found[0], found[0]["pearson"]
    return (
        f"The series follows {best['covariate']} most closely, at lag {best['lag']} (r = "
        f"{number(test['r'], 2)}, "
        f"{p_text(test['p_value'])}). Of {count(len(entry['correlations']), 'correlation')}, "
        f"{len(found)} reached significance."
    )


def _teleconnections(_: Any, entries: list[Json]) -> str:
    best = [found[0]["covariate"] for entry in entries if (found := _related(entry))]
    start = (
        f"{len(best):,} of {len(entries):,} series are significantly correlated with some covariate"
    )
    return f"{start}. The closest is {tally(best)}." if best else f"{start}."


def _suggested(entry: Json) -> float | None:
    return entry["suggested"] and entry["suggested"]["threshold"]


def _threshold(_: Any, entry: Json) -> str:
    if (threshold := _suggested(entry)) is None:
        return (
            "No threshold that was tried gives peaks that follow a generalized Pareto distribution."
        )
    peaks = next(row["peaks"] for row in entry["thresholds"] if row["threshold"] == threshold)
    return (
        f"The suggested threshold is {with_units(number(threshold, 4), entry['units'])}, which "
        f"leaves {count(peaks, 'peak')}."
    )


def _thresholds(_: Any, entries: list[Json]) -> str:
    found = [own for entry in entries if (own := _suggested(entry)) is not None]
    start = f"{len(found):,} of {len(entries):,} series have a suggested threshold"
    return f"{start}, and those range {span(found, units_of(entries))}." if found else f"{start}."


def _index(_: Any, entry: Json) -> str:
    return (
        f"The extremal index is {number(entry['theta'], 2)} (interval {number(entry['lower'], 2)} to "
        f"{number(entry['upper'], 2)}), so the {entry['exceedances']:,} exceedances make "
        f"{count(entry['clusters'], 'cluster')}."
    )


def _indices(_: Any, entries: list[Json]) -> str:
    return f"The extremal index of the {len(entries):,} series ranges {span(e['theta'] for e in entries)}."


summary = one_or_many(_summary, _summaries)
stationarity = one_or_many(lambda _, entry: entry["verdict"], _trends)
teleconnections = one_or_many(_teleconnection, _teleconnections)
thresholds = one_or_many(_threshold, _thresholds)
extremal_index = one_or_many(_index, _indices)
