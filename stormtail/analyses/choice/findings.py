"""What each analysis of models found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import one_or_many, tally
from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count, listing
from stormtail.schema.wording import describe_level, number, p_text, percent


def _rejects(options: Any, entry: Json) -> bool:
    return bool((entry["anderson_darling"]["p_value"] or 1) < options.significance)


def _goodness(options: Any, entry: Json) -> str:
    verdict = "rejects the model" if _rejects(options, entry) else "does not reject the model"
    p_value = p_text(entry["anderson_darling"]["p_value"])
    return f"The Anderson–Darling test {verdict} at the {percent(options.significance)} level ({p_value})."


def _goodness_of_many(options: Any, entries: list[Json]) -> str:
    rejected = sum(_rejects(options, entry) for entry in entries)
    return (
        f"The Anderson–Darling test rejects the model for {rejected:,} of {len(entries):,} series. By chance "
        f"alone it would reject about {number(len(entries) * options.significance, 2)}."
    )


def _best(entry: Json) -> tuple[str, Json] | None:
    """The first criterion that can rank the models, and its winner."""
    criteria = {
        "aic": "AIC",
        "quantile_score": "cross-validation",
        "relative_rmse": "the relative error",
    }
    known = ((text, entry["best"][key]) for key, text in criteria.items())
    return next(((text, entry["models"][k]) for text, k in known if k is not None), None)


def _comparison(options: Any, entry: Json) -> str:
    if (best := _best(entry)) is None:
        return "No criterion can rank these models."
    level = describe_level(best[1]["return_levels"], entry["units"], options.interval.level)
    return (
        f"Of {count(len(entry['models']), 'model')}, {best[0]} prefers “{best[1]['name']}”. {level}"
    )


def _comparisons(_: Any, entries: list[Json]) -> str:
    winners = [f"“{best[1]['name']}”" for entry in entries if (best := _best(entry))]
    return f"Over {len(entries):,} series, the best model is {tally(winners) or 'not known'}."


def _selection(options: Any, entry: Json) -> str:
    winner = entry["winner"]
    terms = [
        f"{p} {winner[p]}" for p in ("location", "scale", "shape") if winner[p] not in (None, "~ 1")
    ]
    model = f"{winner['distribution']} with {listing(terms) or 'constant parameters'}"
    level = describe_level(entry["return_levels"], None, options.interval.level)
    return f"The best of {count(entry['models_tried'], 'model')} is {model}. {level}"


def _selections(_: Any, entries: list[Json]) -> str:
    return (
        f"Over {len(entries):,} series, the best distribution is "
        f"{tally(e['winner']['distribution'] for e in entries)}."
    )


goodness_of_fit = one_or_many(_goodness, _goodness_of_many)
comparison = one_or_many(_comparison, _comparisons)
selection = one_or_many(_selection, _selections)
