"""A model with its formulas parsed and its defaults filled in."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from stormtail.design.law import Law
from stormtail.errors import StormtailError, listing
from stormtail.families import FAMILIES
from stormtail.families.family import PARAMETERS, Family, Link, Parameter
from stormtail.families.mixture import Blend, mixture_of
from stormtail.formula.terms import Formula, parse
from stormtail.spec.model import ComponentSpec, Fixed, Linked, ModelSpec

_COASTAL = (
    ComponentSpec(distribution="normal"),
    ComponentSpec(distribution="gev", location_quantiles=[0.5, 0.75]),
    ComponentSpec(distribution="gev", location_quantiles=[0.9995, 0.9999]),
)


@dataclass(frozen=True, eq=False)
class Model:
    law: Law
    formulas: dict[Parameter, Formula]
    links: dict[Parameter, Link]
    fixed: dict[Parameter, float]
    components: tuple[ComponentSpec, ...] = ()

    @cached_property
    def blend(self) -> Blend:
        return _blend(self.components)

    @property
    def family(self) -> Family:
        return self.law.family

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(v for f in self.formulas.values() for v in f.variables))

    @property
    def spec(self) -> ModelSpec:
        """The request for this model, with nothing left to defaults."""
        parts = {p: Linked(formula=f.text, link=self.links[p]) for p, f in self.formulas.items()}
        fixed = {p: Fixed(fixed=value) for p, value in self.fixed.items()}
        tail = "lower" if self.law.lower else "upper"
        whole = {
            "distribution": self.family.name,
            "tail": tail,
            "components": [*self.components] or None,
        }
        return ModelSpec.model_validate(whole | parts | fixed)

    def describe(self) -> str:
        """Like "gev, location ~ year"."""
        parts = [f"{p} ~ {f.text.lstrip(' ~')}" for p, f in self.formulas.items() if f.terms]
        return ", ".join(
            [self.family.name, *parts, *(f"{p} = {x:g}" for p, x in self.fixed.items())]
        )

    def require_variables(self, known: Collection[str]) -> None:
        for parameter, formula in self.formulas.items():
            try:
                formula.require_variables(known)
            except StormtailError as error:
                raise error.within(f"model.{parameter}") from None


def _blend(components: tuple[ComponentSpec, ...]) -> Blend:
    return Blend(tuple(FAMILIES[component.distribution] for component in components))


def _mixture(spec: ModelSpec) -> Model:
    if given := [p for p in PARAMETERS if getattr(spec, p) is not None]:
        detail = "A mixture takes no formulas. Describe it by its `components`."
        raise StormtailError("invalid_request", detail).within(f"model.{given[0]}")
    components = tuple(spec.components or _COASTAL)
    return Model(Law(mixture_of(_blend(components)), spec.tail == "lower"), {}, {}, {}, components)


def parse_model(spec: ModelSpec) -> Model:
    if spec.distribution == "mixture":
        return _mixture(spec)
    if spec.components:
        raise StormtailError("invalid_request", "Only a mixture has them.").within(
            "model.components"
        )
    family = FAMILIES[spec.distribution]
    model = Model(Law(family, spec.tail == "lower"), {}, {}, {})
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
