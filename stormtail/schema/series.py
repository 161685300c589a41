"""How a request gives a series."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from stormtail.schema.base import Label, Months, Number, Scalar, Spec, Year, form, forms, refusal
from stormtail.schema.censoring import PartlyKnown
from stormtail.schema.limits import require_within

_NOTHING = type(None)
PerYear = Annotated[Number, Field(ge=1e-3, le=1e9)]


def _check_times(times: list[Any]) -> list[Any]:
    if not set(map(type, times)) <= {int, float, str, _NOTHING}:
        raise refusal("expected whole years, or ISO dates and times as text")
    return times


def _check_covariate(values: list[Any]) -> list[Any]:
    kinds = set(map(type, values)) - {_NOTHING}
    if not (kinds <= {int, float, bool} or kinds == {str}):
        raise refusal("expected all numbers or all text, with null for missing")
    if kinds == {str} and "\0" in "".join(filter(None, values)):
        raise refusal("text may not hold the NUL character")
    return values


def _array_of(*kinds: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "array", "items": {"type": [*kinds, "null"]}})


# Checked by their set of types: a union tried on each of a million items would be slow.
TimeList = Annotated[list[Any], AfterValidator(_check_times), _array_of("integer", "string")]
Covariate = Annotated[
    list[Any], AfterValidator(_check_covariate), _array_of("number", "string", "boolean")
]


RecordKind = Literal["regular", "events", "changing_step"]
Moment = Annotated[
    Annotated[Year, form("year")] | Annotated[Label, form("text")],
    forms(lambda value: "text" if isinstance(value, str) else "year", "a year or an ISO date"),
]
Period = Annotated[list[Moment], Field(min_length=2, max_length=2)]


class SeriesOptions(PartlyKnown):
    """What can be said of any series, inline or stored."""

    per_year: PerYear | None = None
    """Rows in a year. The default is 1 for undated values, and the usual step for dated ones."""
    record: RecordKind | None = None
    """The kind of record. By default it is told from the times."""
    observed: Annotated[list[Period], Field(min_length=1, max_length=10_000)] | None = None
    """The periods in which no peak could be missed, each as [start, end] with both included."""
    years_observed: Annotated[Number, Field(ge=1e-3, le=1e7)] | None = None
    """The total of the observed time, where its periods are not known."""
    units: Label | None = None
    """What the values are in. It converts nothing."""
    convert_to: Label | None = None
    """Convert the values first, so that thresholds and results are in these units."""


class InlineSeries(SeriesOptions):
    """A series sent with the request."""

    values: list[Number | None]
    """The observations, with null for missing."""
    times: TimeList | None = None
    """Whole years, or ISO dates and times, in any order."""
    covariates: dict[Label, Covariate] = {}
    """Named columns for formulas. Text makes a factor."""
    name: Label | None = None
    """A label for the results."""


class Between(Spec):
    """Both ends are included."""

    min: Scalar | None = None
    """The least value to keep."""
    max: Scalar | None = None
    """The greatest value to keep."""


def _condition_form(value: Any) -> str:
    return "range" if isinstance(value, dict) else "list" if isinstance(value, list) else "one"


Condition = Annotated[
    Annotated[Scalar, form("one")]
    | Annotated[list[Scalar], Field(min_length=1, max_length=100_000), form("list")]
    | Annotated[Between, form("range")],
    forms(_condition_form, "a value, a list or a range"),
]
Conditions = Annotated[dict[Label, Condition], Field(max_length=20)]


class Join(Spec):
    """Covariates from another dataset, matched by year, month, day or time."""

    dataset: Label
    """An uploaded file."""
    columns: dict[Label, Label] | None = None
    """New name to column. The default is every column, under its own name."""
    months: Months | None = None
    """Average these months, for the year in which the last of them falls."""
    where: Conditions = {}
    """Keeps the rows in which each named column has the given value."""


class FromDataset(SeriesOptions):
    dataset: Label
    """An uploaded file."""
    time: Label | None = None
    """A column of years or ISO dates to use in place of the dataset's own times."""
    where: Conditions = {}
    """Keep the rows where each column, or `time`, `year` or `month`, has a value or is in a range."""
    join: Annotated[list[Join], Field(max_length=10)] = []
    """Covariates from other files, matched by time."""


class StoredSeries(FromDataset):
    """A column of a dataset. The other columns are covariates."""

    value: Label
    """The column that holds the measurements."""
    name: Label | None = None
    """A label for the results."""


class SeriesInColumns(FromDataset):
    """A wide table, with a series in each column."""

    columns: Annotated[
        Annotated[Literal["*"], form("all")]
        | Annotated[list[Label], Field(min_length=1), form("some")],
        forms(
            lambda value: "some" if isinstance(value, list) else "all", 'a list of names, or "*"'
        ),
    ]
    """`*` is every numeric column that is neither part of the time nor used by the request."""


class SeriesByGroup(FromDataset):
    """A long table, with a series for each distinct value of `by`."""

    value: Label
    """The column that holds the measurements."""
    by: Annotated[list[Label], Field(min_length=1, max_length=6)]
    """The columns that tell the series apart, such as a station's number."""


def _count_members(series: list[Any]) -> list[Any]:
    require_within("members", len(series), "The number of series", "Send several batches.")
    return series


def series_form(value: Any) -> str | None:
    if not isinstance(value, dict):
        return "list" if isinstance(value, list) else None
    if "dataset" not in value:
        return "inline"
    return "columns" if "columns" in value else "groups" if "by" in value else "stored"


_Inline = Annotated[InlineSeries, form("inline")]
_Stored = Annotated[StoredSeries, form("stored")]
_List = Annotated[
    list[
        Annotated[
            _Inline | _Stored,
            forms(series_form, 'one series, as {"values"} or {"dataset", "value"}'),
        ]
    ],
    Field(min_length=1),
    BeforeValidator(_count_members),
    form("list"),
]
_Columns = Annotated[SeriesInColumns, form("columns")]
_Groups = Annotated[SeriesByGroup, form("groups")]

OneSeries = Annotated[
    _Inline | _Stored,
    forms(series_form, 'one series, as {"values"} or {"dataset", "value"}; many go to /v1/batches'),
]
ManySeries = Annotated[
    _List | _Columns | _Groups,
    forms(series_form, 'a list of series, {"dataset", "columns"} or {"dataset", "value", "by"}'),
]
AnySeries = Annotated[
    _Inline | _Stored | _List | _Columns | _Groups, forms(series_form, "one series or many")
]


class Station(Spec):
    name: Label
    """That of its series."""
    x: Number | None = None
    """The easting, in the unit that all distances will have."""
    y: Number | None = None
    """The northing, in the same unit."""
    lon: Annotated[Number, Field(ge=-360, le=360)] | None = None
    """The longitude, in degrees east."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The latitude, in degrees north."""
    covariates: Annotated[dict[Label, Scalar], Field(max_length=200)] = {}
    """For the formulas of a surface, like {"altitude": 420}."""

    @model_validator(mode="after")
    def _has_a_pair(self) -> Self:
        if None in (self.x, self.y) and None in (self.lon, self.lat):
            raise refusal("a station needs `x` and `y`, or `lon` and `lat`")
        return self


class StationsInDataset(Spec):
    dataset: Label
    """With a column `name`, and `x` and `y` or `lon` and `lat`."""


Stations = Annotated[
    Annotated[list[Station], form("list")] | Annotated[StationsInDataset, form("stored")],
    forms(
        lambda value: "list" if isinstance(value, list) else "stored",
        "a list of stations, or a dataset",
    ),
]
