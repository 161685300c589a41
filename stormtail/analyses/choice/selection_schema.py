"""The request and the result of `analyses/selection`."""

from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

from pydantic import Field

from stormtail.analyses.choice.stepwise import Candidate, Scope
from stormtail.analyses.core.requests import LevelOptions
from stormtail.analyses.core.results import (
    Entry,
    Failure,
    Level,
    Outcome,
    ResultPart,
)
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.fitting.plan import Plan, make_plan
from stormtail.models.families import FAMILIES
from stormtail.models.formula.terms import parse
from stormtail.schema.base import Label, Number, form, forms
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.model import Distribution, ModelSpec
from stormtail.schema.names import PARAMETERS, Parameter

_USUAL = ["lognormal", "gamma", "weibull", "gumbel", "logistic", "generalized_gamma", "gev"]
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
    """`lower` for minima, such as low flows."""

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
        formulas: Any = {p: text for p, text in formulas_of(candidate).items() if text}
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
    units: str | None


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
    terms: Annotated[list[Uses], Field(description="How many winners have each.")]


class SelectionResult(Outcome, SelectionOverall):
    series: list[SelectionEntry]


@lru_cache(maxsize=4096)
def formulas_of(candidate: Candidate) -> dict[str, str | None]:
    links = FAMILIES[candidate.distribution].links
    named = zip(PARAMETERS, candidate.terms, strict=True)
    return {p: "~ " + (" + ".join(terms) or "1") if p in links else None for p, terms in named}
