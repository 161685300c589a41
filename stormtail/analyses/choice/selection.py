"""Choose a distribution and its terms by a stepwise search."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from stormtail.analyses.choice import findings, plots
from stormtail.analyses.choice.candidates import FAILED, MaximumLikelihoodScorer
from stormtail.analyses.choice.selection_schema import (
    Finalist,
    Judged,
    Move,
    Rival,
    SelectionEntry,
    SelectionFindings,
    SelectionOptions,
    SelectionOverall,
    SelectionResult,
    Uses,
    Winner,
    Wins,
    formulas_of,
)
from stormtail.analyses.choice.stepwise import Candidate, Scores, Step, strategy_a
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import (
    Failure,
    Finding,
    Json,
    failure,
    level_rows,
    succeeded,
    take_hidden,
    with_hidden,
)
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.pipeline import fit_member, fit_samples, in_groups, samples_for
from stormtail.fitting.plan import Plan
from stormtail.models.design.model import Model
from stormtail.models.families import FAMILIES
from stormtail.models.formula.terms import parse
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.names import PARAMETERS

_MOST_RIVALS = 30


Selected = Finding[SelectionFindings]


def _select(
    options: SelectionOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    plan, variables = options.plan(Candidate(options.families[0])), options.variables()
    samples = samples_for([member.series for member in members], plan, variables)
    found = in_groups(samples, lambda _: None, partial(_search, options))
    for member, entry in zip(members, found, strict=True):
        if not isinstance(entry, StormtailError):
            entry.fields["winner"]["fit"] = context.keep(
                member, 0, *take_hidden(entry.fields, "fit")
            )
    return found


def _search(options: SelectionOptions, samples: list[Sample]) -> list[Selected | StormtailError]:
    sizes = np.array([sample.rows.of_heads().size for sample in samples])
    penalties = (
        np.log(sizes.clip(1)) if options.penalty == "bic" else np.full(len(sizes), options.penalty)
    )
    scores: list[Scores] = [{} for _ in samples]
    paths, plan = {}, cache(options.plan)

    def model(candidate: Candidate) -> Model:
        plain, texts = plan(Candidate(candidate.distribution)).model, formulas_of(candidate)
        return replace(plain, formulas={p: parse(texts[p]) for p in plain.formulas})

    for name in options.families:
        parameters = [
            k
            for k, p in enumerate(PARAMETERS)
            if p in FAMILIES[name].links and p in options.parameters
        ]
        scorer = MaximumLikelihoodScorer(samples, model, penalties)
        paths[name] = strategy_a(options.scope, Candidate(name), parameters, scores, scorer)
    entries: list[Selected] = []
    winners: dict[Candidate, list[int]] = defaultdict(list)
    for i, (sample, tried) in enumerate(zip(samples, scores, strict=True)):
        own = {name: path[i] for name, path in paths.items()}
        ends = [path[-1].reached if path else Candidate(name) for name, path in own.items()]
        winner = ends[int(np.argmin([tried[end].criterion for end in ends]))]
        winners[winner].append(i)
        entries.append(_describe_search(tried, own, ends, winner, sample.rows.of_heads().size))
        for end, finalist in zip(ends, entries[i].fields["candidates"], strict=True):
            finalist["error"] = _why_not(sample, plan(end)) if tried[end] is FAILED else None
    outcomes: dict[int, Selected | StormtailError] = {}
    for winner, members in winners.items():
        fits, request = (
            fit_samples([samples[i] for i in members], plan(winner)),
            plan(winner).filled,
        )
        for i, member in zip(members, fits, strict=True):
            outcomes[i] = (
                member
                if isinstance(member, StormtailError)
                else _with_fit(entries[i], member, request)
            )
    return [outcomes[i] for i in range(len(samples))]


def _why_not(sample: Sample, plan: Plan) -> Failure | None:
    try:
        fit_member(sample, plan)
    except StormtailError as error:
        return failure(error)
    return None


def _with_fit(entry: Selected, member: GroupMember, request: Json) -> Selected:
    result = member.finish().result
    fields = with_hidden(entry.fields, fit=(member, request))
    fields["return_levels"], fields["units"] = level_rows(result), result.units
    return Finding(fields, [*entry.warnings, *result.warnings])


def _describe_search(
    scores: Scores,
    paths: dict[str, list[Step]],
    ends: list[Candidate],
    winner: Candidate,
    size: int,
) -> Selected:
    def judged(model: Candidate) -> Judged:
        formulas = formulas_of(model)
        named = Judged(
            distribution=model.distribution,
            location=formulas["location"],
            scale=formulas["scale"],
            shape=formulas["shape"],
        )
        if (score := scores[model]) is FAILED:
            return named
        return named | Judged(
            log_likelihood=score.log_likelihood,
            degrees_of_freedom=score.freedom,
            aic=aic[model],
            bic=bic[model],
            criterion=score.criterion,
        )

    fitted = {model: s for model, s in scores.items() if s is not FAILED}
    aic = {m: 2 * s.freedom - 2 * s.log_likelihood for m, s in fitted.items()}
    bic = {m: math.log(size) * s.freedom - 2 * s.log_likelihood for m, s in fitted.items()}
    finalists, notices = [Finalist(**judged(end), error=None) for end in ends], []
    if winner not in aic:
        return Finding(SelectionFindings(candidates=finalists))
    ranked, by_bic = sorted(aic, key=aic.__getitem__), min(bic, key=bic.__getitem__)
    shares = {model: math.exp((aic[ranked[0]] - aic[model]) / 2) for model in ranked}
    total = sum(shares.values())
    near = [m for m in ranked[: _MOST_RIVALS + 1] if m != winner and aic[m] <= aic[winner] + 2]
    if by_bic != ranked[0]:
        message = f"Of the models tried, AIC prefers {_name(ranked[0])}, and BIC {_name(by_bic)}."
        notices.append(Notice("criteria_disagree", message))
    fields = SelectionFindings(
        winner=Winner(**judged(winner), aic_weight=shares[winner] / total, fit=""),
        baseline=judged(min(map(Candidate, paths), key=lambda model: scores[model].criterion)),
        path=[
            Move(
                distribution=name,
                parameter=s.parameter,
                action=s.action,
                term=s.term,
                criterion=scores[s.reached].criterion,
            )
            for name, path in paths.items()
            for s in path
        ],
        rivals=[
            Rival(**judged(m), delta_aic=aic[m] - aic[winner], aic_weight=shares[m] / total)
            for m in near[:_MOST_RIVALS]
        ],
        models_tried=len(scores),
        candidates=finalists,
    )
    return Finding(with_hidden(fields, terms=winner.terms), notices)


def _name(model: Candidate) -> str:
    parts = [f"{p} {text}" for p, text in formulas_of(model).items() if text not in (None, "~ 1")]
    return f"{model.distribution} ({'; '.join(parts) or 'stationary'})"


def _tally(_: SelectionOptions, entries: list[SelectionEntry]) -> Finding[SelectionOverall]:
    wins = Counter(entry["winner"]["distribution"] for entry in succeeded(entries))
    uses = Counter(
        (parameter, term)
        for entry in succeeded(entries)
        for parameter, terms in zip(PARAMETERS, take_hidden(entry, "terms"), strict=True)
        for term in terms
    )
    overall = SelectionOverall(
        distributions=[Wins(distribution=name, series=n) for name, n in wins.most_common()],
        terms=[Uses(parameter=p, term=term, series=n) for (p, term), n in uses.most_common()],
    )
    return Finding(overall)


ANALYSIS = Analysis(
    "selection",
    SelectionOptions,
    SelectionResult,
    _select,
    lambda: {"series": simulated.rain_with_index(), "terms": ["year", "nao"], "splines": True},
    _tally,
    plots={"candidates": plots.candidates, "winners": plots.winners},
    mapped="winner_distribution",
    can_draw=lambda name, result: name != "winners" or result["succeeded"] > 1,
    partly_known=True,
    finding=findings.selection,
)
