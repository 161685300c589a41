"""Which estimators and intervals suit a model, and their defaults."""

from collections.abc import Sequence

from stormtail.fitting.estimators.l_moments import MATCHERS
from stormtail.fitting.estimators.posterior_mode import unknown_term
from stormtail.models.design.model import Model
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import FitSpec, IntervalSpec, NormalPrior
from stormtail.schema.limits import LIMITS, require_within


def check_method(spec: FitSpec, model: Model) -> None:
    for field in ("priors", "sampler"):
        if getattr(spec, field) and spec.method != "bayes":
            detail = 'This is for a Bayesian fit. Add "method": "bayes".'
            raise StormtailError("invalid_request", detail).within(field)
    if spec.prior and spec.method not in ("gmle", "bayes"):
        detail = 'A prior is for generalized maximum likelihood. Add "method": "gmle" or "bayes".'
        raise StormtailError("invalid_request", detail).within("prior")
    faults = {"gmle": _prior_fault, "lmoments": _l_moment_fault, "bayes": _bayes_fault}
    if spec.method == "bayes" and spec.prior and (fault := _prior_fault(model)):
        raise StormtailError("invalid_request", f"{fault} Use `priors`.").within("prior")
    _check_priors(spec.priors or [], model)
    if spec.method in faults and (fault := faults[spec.method](model)):
        raise StormtailError("invalid_request", f'{fault} Use "mle".').within("method")


def _check_priors(priors: Sequence[NormalPrior], model: Model) -> None:
    """The names of a factor's or a spline's terms depend on the data, so the fit checks those."""
    seen = set()
    for k, prior in enumerate(priors):
        formula = model.all_formulas.get(f"model.{prior.parameter}")
        labels = (
            ["Intercept"] * formula.intercept + [a.label for a in formula.atoms] if formula else []
        )
        if not prior.term.startswith(tuple(labels)):
            raise unknown_term(prior, labels).within(f"priors[{k}]")
        if (key := (prior.parameter, prior.term)) in seen:
            detail = "This coefficient has a prior already. Give it only one."
            raise StormtailError("invalid_request", detail).within(f"priors[{k}]")
        seen.add(key)


def _bayes_fault(model: Model) -> str | None:
    if model.components:
        return "A mixture has no Bayesian fit."
    return None if model.formulas else "Every parameter is fixed, so there is no posterior."


def _prior_fault(model: Model) -> str | None:
    if not model.family.tail_index or "shape" not in model.formulas:
        return "gmle puts a prior on the extreme value index, and this model estimates none."
    if model.links["shape"] != "identity":
        return "gmle needs the identity link on the shape."
    return None


def _l_moment_fault(model: Model) -> str | None:
    if model.family.name not in MATCHERS:
        return f"{model.family.name} has no L-moment estimator."
    if any(formula.terms for formula in model.formulas.values()):
        return (
            "L-moments sort the values as draws from one distribution, so they cannot follow "
            "covariates."
        )
    if set(model.fixed) - {"shape"}:
        return "L-moments can hold the shape fixed, and no other parameter."
    return None


def _credible(spec: FitSpec) -> IntervalSpec:
    asked = spec.interval
    if spec.method != "bayes":
        detail = 'Credible intervals come from a posterior. Add "method": "bayes".'
        raise StormtailError("invalid_request", detail).within("interval.method")
    if asked.method not in (None, "credible") or asked.type or asked.resample or asked.replicates:
        detail = (
            "A Bayesian fit has `credible` intervals. Give only their `level`, and a `sampler`."
        )
        raise StormtailError("invalid_request", detail).within("interval")
    return IntervalSpec(method="credible", level=asked.level)


def interval_for(spec: FitSpec, model: Model) -> IntervalSpec:
    asked = spec.interval
    if spec.method == "bayes" or asked.method == "credible":
        return _credible(spec)
    if model.components:
        if asked.method not in (None, "bootstrap") or asked.type == "reflected":
            detail = "A mixture's parameters may lie on bounds, so it takes the percentile bootstrap only."
            raise StormtailError("invalid_request", detail).within("interval")
        defaults: dict[str, object] = {
            "method": "bootstrap",
            "type": "percentile",
            "replicates": 200,
            "seed": 0,
        }
        return IntervalSpec.model_validate(defaults | asked.model_dump(exclude_none=True))
    resampled = asked.type or asked.resample or asked.replicates
    levels = len(spec.return_periods) * len(spec.at or [{}])
    usual = "delta" if asked.usual == "profile" and levels > LIMITS.profiles else asked.usual
    method = asked.method or ("bootstrap" if resampled or spec.method == "lmoments" else usual)
    if method == "bootstrap":
        defaults = {"method": method, "type": "reflected", "replicates": 1000, "seed": 0}
        return IntervalSpec.model_validate(defaults | asked.model_dump(exclude_none=True))
    if resampled:
        detail = f"`type`, `resample` and `replicates` are for the bootstrap, not for {method}."
        raise StormtailError("invalid_request", detail).within("interval")
    if spec.method == "lmoments":
        detail = f"L-moments use no likelihood, which {method} intervals need. Use the bootstrap."
        raise StormtailError("invalid_request", detail).within("interval.method")
    if method == "profile":
        require_within("profiles", levels, "Rows of `at` × periods", "Use the bootstrap.")
    return asked if asked.method else IntervalSpec(method=method, level=asked.level)
