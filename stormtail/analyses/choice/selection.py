"""`analyses/selection`"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from stormtail.analyses.choice import plots
from stormtail.analyses.choice.candidates import FAILED, MaximumLikelihoodScorer
from stormtail.analyses.choice.stepwise import Candidate, Scope, Scores, Step, strategy_a
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.requests import LevelOptions
from stormtail.analyses.core.results import (
    Entry,
    Failure,
    Finding,
    Json,
    Level,
    Outcome,
    ResultPart,
    failure,
    level_rows,
    succeeded,
    take_hidden,
    with_hidden,
)
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.pipeline import by_rows, fit_group, fit_member, sample_for
from stormtail.fitting.plan import Plan, make_plan
from stormtail.models.design.model import Model, parse_model
from stormtail.models.families import FAMILIES
from stormtail.models.formula.terms import parse
from stormtail.schema.base import Label, Number, form, forms
from stormtail.schema.errors import Notice, StormtailError, quote
from stormtail.schema.model import Distribution, ModelSpec
from stormtail.schema.names import PARAMETERS, Parameter

_USUAL = ["lognormal", "gamma", "weibull", "gumbel", "logistic", "generalized_gamma", "gev"]
_MOST_RIVALS = 30
Penalty = Annotated[
    Annotated[Number, Field(ge=0, le=1e6), form("number")]
    | Annotated[Literal["bic"], form("name")],
    forms(lambda value: "name" if isinstance(value, str) else "number", 'a number or "bic"'),
]


class SelectionOptions(LevelOptions):
    """Choose a distribution, and the terms of each parameter, by stepwise strategy A."""

    terms: Annotated[list[Label], Field(max_length=60)]
    """Candidates, such as `nao`, `lag(nao, 1)` and `cs(nao)`."""
    splines: bool = False
    """Also offer cs(x) for each term that is a plain variable."""
    distributions: Annotated[list[Distribution], Field(min_length=1, max_length=20)] | None = None
    """The default is six gamlss families and `gev` or, for peaks, `gpd` and `exponential`."""
    parameters: list[Parameter] = ["location", "scale", "shape"]
    """Those that may have terms."""
    penalty: Penalty = 2.0
    """The k of −2 log L + k·df."""
    tail: Literal["upper", "lower"] = "upper"

    @cached_property
    def families(self) -> list[str]:
        peaks = self.sample is not None and self.sample.method == "peaks"
        return list(
            dict.fromkeys(self.distributions or (["gpd", "exponential"] if peaks else _USUAL))
        )

    @cached_property
    def scope(self) -> Scope:
        terms, lines = dict.fromkeys(term.strip() for term in self.terms), {}
        atoms = {}
        for k, term in enumerate(terms):
            try:
                formula = parse(f"~ {term}")
            except StormtailError as error:
                raise error.within(f"terms[{k}]") from None
            if len(formula.terms) != 1 or not formula.intercept:
                raise StormtailError("invalid_formula", f"{quote(term)} is not one term.").within(
                    "terms"
                )
            atoms[term] = formula.atoms
        plain = {
            str(a[0].expression): t for t, a in atoms.items() if len(a) == 1 and not a[0].expansion
        }
        for term, (atom, *_) in atoms.items():
            if atom.expansion and atom.expansion.penalised:
                lines[term] = plain.get(str(atom.expression), str(atom.expression))
        if self.splines:
            named = (t for t in plain.values() if atoms[t][0].expression.kind in ("name", "lagged"))
            lines |= {f"cs({term})": term for term in named if term not in lines.values()}
        return Scope(tuple(terms | lines), lines)

    def model(self, candidate: Candidate) -> ModelSpec:
        formulas: Any = {p: text for p, text in _formulas(candidate).items() if text}
        return ModelSpec(distribution=candidate.distribution, tail=self.tail, **formulas)

    def plan(self, candidate: Candidate) -> Plan:
        return make_plan(self.fit_spec(self.model(candidate), self.definition(self.families)))

    def variables(self) -> tuple[str, ...]:
        own = (v for term in self.scope.terms for v in parse(f"~ {term}").variables)
        return tuple(dict.fromkeys([*own, *super().variables()]))

    def effort(self) -> float:
        return len(self.families) * (1 + len(self.scope.terms) + 10 * len(self.scope.lines)) * 2.0

    def fits_kept(self) -> int:
        return 1

    def check(self, store: DatasetStore) -> None:
        plans = [self.plan(Candidate(name)) for name in self.families]
        kinds = {plan.model.family.peaks for plan in plans}
        if len(kinds) > 1:
            detail = "A point process has no AIC that ranks it against a GPD. Use `comparison`."
            raise StormtailError("invalid_request", detail).within("distributions")

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        for term in self.scope.terms or ("1",):
            self.plan(Candidate(self.families[0], ((), (term,), ()))).check_available(available)


class Judged(ResultPart, total=False):
    distribution: str
    location: str | None
    scale: str | None
    shape: str | None
    log_likelihood: float
    degrees_of_freedom: float
    aic: float
    bic: float
    criterion: float


class Finalist(Judged):
    error: Failure | None


class Winner(Judged):
    fit: str
    aic_weight: float
    """Among all models that were tried."""


class Rival(Judged):
    delta_aic: float
    aic_weight: float


class Move(ResultPart):
    distribution: str
    parameter: Parameter
    action: Literal["add", "drop", "straighten"]
    term: str
    criterion: float


class SelectionFindings(ResultPart, total=False):
    winner: Winner
    return_levels: list[Level]
    """The winner's."""
    baseline: Judged
    """The best stationary model."""
    candidates: list[Finalist]
    """Where the search ended for each distribution."""
    path: list[Move]
    rivals: list[Rival]
    """Up to 30 others that were tried, with an AIC no more than 2 above the winner's."""
    models_tried: int


class SelectionEntry(Entry, SelectionFindings):
    pass


class Wins(ResultPart):
    distribution: str
    series: int


class Uses(ResultPart):
    parameter: Parameter
    term: str
    series: int


class SelectionOverall(ResultPart):
    distributions: list[Wins]
    terms: list[Uses]
    """How many winners have each."""


class SelectionResult(Outcome, SelectionOverall):
    series: list[SelectionEntry]


Selected = Finding[SelectionFindings]


@lru_cache(maxsize=4096)
def _formulas(candidate: Candidate) -> dict[str, str | None]:
    links = FAMILIES[candidate.distribution].links
    named = zip(PARAMETERS, candidate.terms, strict=True)
    return {p: "~ " + (" + ".join(terms) or "1") if p in links else None for p, terms in named}


def _select(
    options: SelectionOptions, members: Sequence[Member], context: AnalysisContext
) -> Findings:
    plan, variables = options.plan(Candidate(options.families[0])), options.variables()
    samples = [sample_for(member.series, plan, variables) for member in members]
    found = by_rows(samples, lambda group: _search(options, group))
    for member, entry in zip(members, found, strict=True):
        if not isinstance(entry, StormtailError):
            entry.fields["winner"]["fit"] = context.keep(
                member, 0, *take_hidden(entry.fields, "fit")
            )
    return found


def _search(options: SelectionOptions, samples: list[Sample]) -> list[Selected | StormtailError]:
    size = samples[0].rows.size
    penalty = math.log(size or 1) if options.penalty == "bic" else options.penalty
    scores: list[Scores] = [{} for _ in samples]
    paths, plan = {}, cache(options.plan)

    def model(candidate: Candidate) -> Model:
        return parse_model(
            options.model(candidate), options.sample.formula if options.sample else None
        )

    for name in options.families:
        parameters = [
            k
            for k, p in enumerate(PARAMETERS)
            if p in FAMILIES[name].links and p in options.parameters
        ]
        scorer = MaximumLikelihoodScorer(samples, model, penalty)
        paths[name] = strategy_a(options.scope, Candidate(name), parameters, scores, scorer)
    entries: list[Selected] = []
    winners: dict[Candidate, list[int]] = defaultdict(list)
    for i, (sample, tried) in enumerate(zip(samples, scores, strict=True)):
        own = {name: path[i] for name, path in paths.items()}
        ends = [path[-1].reached if path else Candidate(name) for name, path in own.items()]
        winner = ends[int(np.argmin([tried[end].criterion for end in ends]))]
        winners[winner].append(i)
        entries.append(_describe_search(tried, own, ends, winner, size))
        for end, finalist in zip(ends, entries[i].fields["candidates"], strict=True):
            finalist["error"] = _why_not(sample, plan(end)) if tried[end] is FAILED else None
    outcomes: dict[int, Selected | StormtailError] = {}
    for winner, members in winners.items():
        fits, request = (
            by_rows([samples[i] for i in members], partial(fit_group, plan=plan(winner))),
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
    fields["return_levels"] = level_rows(result)
    return Finding(fields, [*entry.warnings, *result.warnings])


def _describe_search(
    scores: Scores,
    paths: dict[str, list[Step]],
    ends: list[Candidate],
    winner: Candidate,
    size: int,
) -> Selected:
    def judged(model: Candidate) -> Judged:
        formulas = _formulas(model)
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
    parts = [f"{p} {text}" for p, text in _formulas(model).items() if text not in (None, "~ 1")]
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
)
