"""Read, fit and analyse in the calling process, by the stages that the service uses."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from stormtail.interface.doubts import warn_of
from stormtail.interface.fit import Fit, Options
from stormtail.interface.fits import Fits
from stormtail.interface.inputs import File
from stormtail.interface.local import fit_locally
from stormtail.interface.local_batch import fit_many_locally, rare_collection
from stormtail.interface.requests import ManyKeywords, analysis_request, batch_request, fit_request
from stormtail.interface.study import Study
from stormtail.schema.errors import Notice
from stormtail.schema.fit import Definition, Method
from stormtail.schema.series import RecordKind

if TYPE_CHECKING:
    import pandas as pd


def read(path: str | os.PathLike[str], **options: Any) -> "pd.DataFrame":
    """Read a file in any format of the service, as a DataFrame that is indexed by time.

    The options are those of an upload, such as `date_order="dmy"`. The frame's `attrs` hold the
    `units` of its columns, its `format`, its likely `measurement`, and the file's `warnings`.

    >>> table = stormtail.read("sea-levels.csv")
    >>> table.index.name, list(table.columns)
    ('year', ['level'])
    """
    from stormtail.interface.files import read_frame

    frame = read_frame(File(Path(path), options))
    warn_of(Notice(**own) for own in frame.attrs["warnings"])
    return frame


def fit(  # noqa: PLR0913 (the fields of the HTTP request, by keyword)
    values: Iterable[float | None],
    distribution: str = "gev",
    *,
    times: Iterable[Any] | None = None,
    covariates: Any = None,
    per_year: float | None = None,
    record: RecordKind | None = None,
    observed: Sequence[Sequence[Any]] | None = None,
    years_observed: float | None = None,
    units: str | None = None,
    convert_to: str | None = None,
    lower: Iterable[float | None] | str | None = None,
    upper: Iterable[float | None] | str | None = None,
    intervals: Sequence[Options] | None = None,
    perception_thresholds: Sequence[Options] | None = None,
    historic: Iterable[int] | None = None,
    qualifiers: Iterable[Any] | str | None = None,
    include_regulated: bool | None = None,
    censor_below: float | None = None,
    start_month: int | None = None,
    location: str | Options | None = None,
    scale: str | Options | None = None,
    shape: str | Options | None = None,
    rate: str | None = None,
    extremal_index: float | Literal["auto"] | None = None,
    zeros: bool = False,
    components: Sequence[Options] | None = None,
    tail: Literal["upper", "lower"] = "upper",
    sample: Options | None = None,
    method: Method = "mle",
    prior: Options | None = None,
    priors: Sequence[Options] | None = None,
    sampler: Options | None = None,
    return_periods: Iterable[float] = (2, 10, 50, 100),
    at: Sequence[Options] | None = None,
    interval: Options | None = None,
    return_period_definition: Definition | None = None,
) -> Fit:
    """Fit a distribution to one series, or raise `StormtailError`.

    Arguments mean what the fields of `POST /v1/fits` do. `values` may be a list, an array, a Series
    or a DataArray, with NaN or None for missing. Without `times`, an index of dates, of periods or
    of integers named `year` gives them, and covariates with such an index are matched by time.

    >>> fit = stormtail.fit(maxima, "gev", location="~ year", interval={"method": "profile"})
    >>> fit.return_levels.loc[100, ["level", "lower", "upper"]].round(1).tolist()
    [3.2, 3.0, 3.5]
    >>> figure = fit.plot("return_levels")
    """
    options = {
        name: value for name, value in locals().items() if name not in ("values", "distribution")
    }
    found = fit_locally(fit_request(values, distribution, options))
    warn_of(found.warnings)
    return found


def fit_many(data: Any, distribution: str = "gev", **options: Unpack[ManyKeywords]) -> Fits:
    """Fit one model to many series, each of which succeeds or fails alone.

    `data` is a DataFrame with a column for each series, a long one with `by` and `value`, a
    DataArray with a time dimension, a mapping from names to series, or a file. The other arguments
    are those of `fit`, and `stations` gives coordinates. Intervals are by the profile likelihood
    where the model has one.

    >>> fits = stormtail.fit_many({"north": maxima, "south": maxima.iloc[20:] + 1}, "gumbel")
    >>> fits.to_pandas()["n"].to_dict()
    {'north': 70, 'south': 50}
    >>> fits["south"].result.interval.method
    'profile'
    """
    with rare_collection():
        fits = fit_many_locally(batch_request(data, distribution, options))
        warn_of(fits.warnings)
    return fits


def analyse(kind: str, data: Any = None, **options: Any) -> Study:
    """Run any analysis of the service, with its options as keywords.

    `data` is whatever `fit` or `fit_many` takes or, for an analysis of fits, what they return. A
    DataFrame or a Path may stand wherever a request takes a dataset, as in `stations=frame`.

    >>> study = stormtail.analyse("stationarity", maxima)
    >>> study.tables["series"].loc[0, "mann_kendall_significant"].item()
    True
    """
    from stormtail.interface.local_analysis import LocalStudy

    study = Study(LocalStudy(*analysis_request(kind, data, options)))
    warn_of(study.warnings)
    return study
