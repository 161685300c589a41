"""A model with its formulas parsed and its defaults filled in."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from stormtail.design.law import Law
from stormtail.errors import StormtailError, listing
from stormtail.families import FAMILIES
from stormtail.families.family import PARAMETERS, Family, Link, Parameter
from stormtail.formula.terms import Formula, parse
from stormtail.spec.model import Fixed, Linked, ModelSpec


@dataclass(frozen=True, eq=False)
class Model:
    law: Law
    formulas: dict[Parameter, Formula]
    links: dict[Parameter, Link]
    fixed: dict[Parameter, float]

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
        return ModelSpec.model_validate(
            {"distribution": self.family.name, "tail": tail} | parts | fixed
        )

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


def parse_model(spec: ModelSpec) -> Model:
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
