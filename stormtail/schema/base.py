"""The base of every request model, and the wording of validation errors."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError

from stormtail.schema.errors import StormtailError, quote, suggest


def _printable(text: str) -> str:
    if any(c < " " or "\ud800" <= c <= "\udfff" for c in text):
        raise ValueError("control characters are not allowed")
    return text


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Whole = Annotated[int, Field(strict=True, ge=-(2**53), le=2**53)]
Year = Annotated[Whole, Field(ge=1, le=9999)]
Label = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Text = Annotated[str, Field(max_length=2_000), AfterValidator(_printable)]
KeepDays = Annotated[float, Field(gt=0, le=100_000, allow_inf_nan=False)]
Months = Annotated[list[Annotated[Whole, Field(ge=1, le=12)]], Field(min_length=1, max_length=12)]


def _stop_at_first_fault(schema: Any, own: type[BaseModel]) -> None:
    """A million bad items would else make a million errors. Other models have seen to their own."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        if schema.get("type") == "model" and schema["cls"] is not own:
            return
        schema = [part for key, part in schema.items() if key not in ("default", "metadata")]
    for part in schema if isinstance(schema, list | tuple) else ():
        if isinstance(part, dict | list | tuple):
            _stop_at_first_fault(part, own)


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /
    ) -> CoreSchema:
        schema = handler(source)
        if not cls.__dict__.get("__pydantic_complete__"):
            _stop_at_first_fault(schema, cls)
        return schema

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for name in data:
                if name not in cls.model_fields:
                    hint = suggest(str(name), cls.model_fields)
                    raise ValueError(f"unknown field {quote(name)}. {hint}")
        return data


def form(name: str) -> Tag:
    """Label one member of a union. The brackets keep the label out of error messages."""
    return Tag(f"<{name}>")


def forms(choose: Callable[[Any], str | None], expected: str) -> Discriminator:
    """Validate a union by one chosen member, so that errors speak of that member alone."""

    def tag(value: Any) -> str | None:
        return (name := choose(dict(value) if isinstance(value, Spec) else value)) and f"<{name}>"

    return Discriminator(tag, custom_error_type="form", custom_error_message=f"expected {expected}")


def _scalar_form(value: Any) -> str | None:
    return {bool: "flag", int: "whole", float: "number", str: "text"}.get(type(value))


Scalar = Annotated[
    Annotated[bool, form("flag")]
    | Annotated[Whole, form("whole")]
    | Annotated[Number, form("number")]
    | Annotated[Label, form("text")],
    forms(_scalar_form, "a number or text"),
]


def refusal(message: str) -> PydanticCustomError:
    return PydanticCustomError("refused", "{message}", {"message": message})


def explain(errors: Iterable[Mapping[str, Any]]) -> StormtailError:
    """Pydantic's findings as one error that names each field and never echoes the input whole."""
    found = [(_path(error["loc"]), _message(error)) for error in list(errors)[:5]]
    detail = " ".join(f"{path}: {message}" if path else message for path, message in found)
    return StormtailError("invalid_request", detail, found[0][0] or None)


def _path(location: Iterable[int | str]) -> str:
    steps = (s for s in location if not (isinstance(s, str) and s.startswith("<")))
    path = "".join(f"[{s}]" if isinstance(s, int) else f".{quote(s).strip(chr(39))}" for s in steps)
    return path.removeprefix(".")


def _message(error: Mapping[str, Any]) -> str:
    message, given = str(error["msg"]).removeprefix("Value error, "), error.get("input")
    if error["type"] in ("literal_error", "enum") and isinstance(given, str):
        known = [
            name.strip(" '") for name in error["ctx"]["expected"].replace(" or ", ",").split(",")
        ]
        return f"{quote(given)} is not known. {suggest(given, known)}"
    if error["type"] not in ("refused", "value_error") and isinstance(given, str | int | float):
        message += f", not {quote(given)}"
    return message if message.endswith((".", "?")) else message + "."


AnySpec = TypeVar("AnySpec", bound=BaseModel)


def validate(model: type[AnySpec], data: object) -> AnySpec:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    cause = faults[0].get("ctx", {}).get("error")
    raise (
        cause
        if isinstance(cause, StormtailError) and cause.code == "too_large"
        else explain(faults)
    )
