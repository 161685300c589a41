"""A model with its formulas parsed and its defaults filled in."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

from stormtail.models.design.tail_distribution import TailDistribution
from stormtail.models.families import FAMILIES
from stormtail.models.families.family import Family
from stormtail.models.families.growth import GROWTH_FAMILIES
from stormtail.models.families.mixture import Mixture, mixture_of
from stormtail.models.formula.terms import Formula, parse
from stormtail.schema.errors import StormtailError, blaming, listing
from stormtail.schema.model import ComponentSpec, Fixed, Linked, ModelSpec
from stormtail.schema.names import PARAMETERS, Link, Parameter

THRESHOLD_FIELD = "sample.threshold.formula"
_COASTAL = (
    ComponentSpec(distribution="normal"),
    ComponentSpec(distribution="gev", location_quantiles=[0.5, 0.75]),
    ComponentSpec(distribution="gev", location_quantiles=[0.9995, 0.9999]),
)


@dataclass(frozen=True, eq=False)
class Model:
    tail: TailDistribution
    formulas: dict[Parameter, Formula]
    links: dict[Parameter, Link]
    fixed: dict[Parameter, float]
    components: tuple[ComponentSpec, ...] = ()
    default_components: bool = False
    """The last of them then stays only if the data call for it."""
    rate: Formula | None = None
    threshold: Formula | None = None
    """It belongs to the sample, but a level needs its variables as much as the others."""
    extremal_index: float | Literal["auto"] | None = None
    zeros: bool = False

    @cached_property
    def mixture(self) -> Mixture:
        return _blend(self.components)

    @property
    def family(self) -> Family:
        return self.tail.family

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(v for f in self.all_formulas.values() for v in f.variables))

    @cached_property
    def all_formulas(self) -> dict[str, Formula]:
        """By the field of the request that gives each."""
        named = {f"model.{p}": formula for p, formula in self.formulas.items()}
        others = {"model.rate": self.rate, THRESHOLD_FIELD: self.threshold}
        return named | {field: formula for field, formula in others.items() if formula}

    @property
    def has_exposure(self) -> bool:
        """It describes when peaks come, and so needs the time in which none did."""
        return self.family.peaks == "process" or self.rate is not None

    def with_fixed_shape(self, shape: float) -> "Model":
        formulas, links = dict(self.formulas), dict(self.links)
        del formulas["shape"], links["shape"]
        return replace(self, formulas=formulas, links=links, fixed=self.fixed | {"shape": shape})

    def without_last_component(self) -> "Model":
        kept = self.components[:-1]
        tail = replace(self.tail, family=mixture_of(_blend(kept)))
        return replace(self, tail=tail, components=kept, default_components=False)

    @property
    def spec(self) -> ModelSpec:
        """The request for this model, with nothing left to defaults."""
        parts = {p: Linked(formula=f.text, link=self.links[p]) for p, f in self.formulas.items()}
        fixed = {p: Fixed(fixed=value) for p, value in self.fixed.items()}
        tail = "lower" if self.tail.lower else "upper"
        whole = {
            "distribution": self.family.name,
            "tail": tail,
            "components": [*self.components] or None,
            "rate": self.rate and self.rate.text,
            "extremal_index": self.extremal_index,
            "zeros": self.zeros,
        }
        return ModelSpec.model_validate(whole | parts | fixed)

    def describe(self) -> str:
        """Like "gev, location ~ year"."""
        parts = [f"{p} ~ {f.text.lstrip(' ~')}" for p, f in self.formulas.items() if f.terms]
        parts += [f"{p} = {x:g}" for p, x in self.fixed.items()]
        parts += [f"rate ~ {self.rate.text.lstrip(' ~')}"] if self.rate else []
        parts += [f"extremal index {self.extremal_index}"] if self.extremal_index else []
        return ", ".join([self.family.name, *parts, *["with zeros"] * self.zeros])

    def require_variables(self, known: Collection[str]) -> None:
        for field, formula in self.all_formulas.items():
            with blaming(field):
                formula.require_variables(known)


def _blend(components: tuple[ComponentSpec, ...]) -> Mixture:
    return Mixture(tuple(FAMILIES[component.distribution] for component in components))


def _mixture(spec: ModelSpec) -> Model:
    if given := [p for p in PARAMETERS if getattr(spec, p) is not None]:
        detail = "A mixture takes no formulas. Describe it by its `components`."
        raise StormtailError("invalid_request", detail).within(f"model.{given[0]}")
    components = tuple(spec.components or _COASTAL)
    tail = TailDistribution(mixture_of(_blend(components)), spec.tail == "lower")
    return Model(tail, {}, {}, {}, components, default_components=spec.components is None)


def parse_model(spec: ModelSpec, threshold: str | None = None) -> Model:
    """`threshold` is the formula of the sample's threshold, if it has one."""
    model = _mixture(spec) if spec.distribution == "mixture" else _single(spec)
    if spec.rate is not None and model.family.peaks != "excess":
        detail = (
            "Only gpd and exponential have a rate of peaks. Choose one of them, or leave it out."
        )
        raise StormtailError("invalid_request", detail).within("model.rate")
    if spec.zeros and model.family.peaks:
        detail = "A threshold model describes its peaks alone. Leave it out, or take blocks."
        raise StormtailError("invalid_request", detail).within("model.zeros")
    return replace(
        model,
        rate=parse_unpenalised(spec.rate, "model.rate"),
        threshold=parse_unpenalised(threshold, THRESHOLD_FIELD),
        extremal_index=spec.extremal_index,
        zeros=spec.zeros,
    )


@cache
def growth_model(distribution: str) -> Model:
    """Of the annual maxima at one site of a region."""
    family = GROWTH_FAMILIES[distribution]
    return Model(
        TailDistribution(family), dict.fromkeys(family.links, parse("~ 1")), {**family.links}, {}
    )


def parse_unpenalised(text: str | None, field: str) -> Formula | None:
    """A formula that is fitted without penalties."""
    if text is None:
        return None
    with blaming(field):
        formula = parse(text)
        if any(atom.expansion and atom.expansion.penalised for atom in formula.atoms):
            detail = "A smoothing spline cannot be used here. Use ns() for a smooth curve."
            raise StormtailError("invalid_formula", detail)
    return formula


def _single(spec: ModelSpec) -> Model:
    if spec.components:
        raise StormtailError("invalid_request", "Only a mixture has them.").within(
            "model.components"
        )
    family = FAMILIES[spec.distribution]
    model = Model(TailDistribution(family, spec.tail == "lower"), {}, {}, {})
    for parameter in PARAMETERS:
        given = getattr(spec, parameter)
        try:
            if parameter not in family.links:
                _require_absent(family, parameter, given)
            elif isinstance(given, Fixed):
                model.fixed[parameter] = _in_range(family, parameter, given.fixed)
            else:
                linked = Linked(formula=given) if isinstance(given, str) else given or Linked()
                model.formulas[parameter] = parse(linked.formula)
                model.links[parameter] = linked.link or family.links[parameter]
        except StormtailError as error:
            raise error.within(f"model.{parameter}") from None
    return model


def _require_absent(family: Family, parameter: Parameter, given: object) -> None:
    if given is not None:
        detail = (
            f"{family.name} has no {parameter}. Its parameters are {listing(list(family.links))}."
        )
        raise StormtailError("invalid_request", detail)


def _in_range(family: Family, parameter: Parameter, value: float) -> float:
    low, high = family.shape_range if parameter == "shape" else (-float("inf"), float("inf"))
    low = 0.0 if family.links[parameter] == "log" else low
    if not low < value < high:
        detail = f"A fixed {parameter} must lie between {low:g} and {high:g}, not at {value:g}."
        raise StormtailError("invalid_request", detail)
    return value
