"""The same verbs as in the calling process, on a service."""

import re
import tempfile
from pathlib import Path
from typing import Any, Self, Unpack

from stormtail.data.tables.table import Table
from stormtail.interface.connection import Connection, escaped
from stormtail.interface.doubts import warn_of
from stormtail.interface.fit import Fit
from stormtail.interface.fits import Fits
from stormtail.interface.inputs import (
    Data,
    File,
    Json,
    Uploaded,
    as_data,
    cube_in,
    is_frame,
    resolved,
)
from stormtail.interface.remote import RemoteFits, RemoteStudy, remote_fit
from stormtail.interface.requests import (
    FitKeywords,
    ManyKeywords,
    analysis_request,
    batch_request,
    fit_request,
)
from stormtail.interface.result import Shown
from stormtail.interface.study import Study
from stormtail.schema.errors import Notice, StormtailError, quote

_COLLECTIONS = ("fits", "batches", "analyses")


class Client:
    """A Stormtail service. Without `api_key`, the key comes from `STORMTAIL_API_KEY`.

    A request that meets a busy or absent service is sent up to `retries` times more, and is never
    carried out twice. Every refusal is a `StormtailError` with the API's code.

    >>> client = stormtail.Client(url)
    >>> fit = client.fit(maxima, "gumbel", name="harbour")
    >>> client.job("harbour").result == fit.result
    True
    """

    def __init__(self, url: str, api_key: str | None = None, *, retries: int = 4) -> None:
        self._connection = Connection(url, api_key, retries)

    def __repr__(self) -> str:
        return f"Client({self._connection.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def upload(self, data: Any, **options: Any) -> Uploaded:
        """Store a file or a DataFrame, for `fit_many` and `analyse` to take in place of data.

        The options are those of `POST /v1/datasets`.
        """
        dataset = self._add(as_data(data) if is_frame(data) else File(Path(data)), options)
        warn_of(Notice(**own) for own in dataset.info["warnings"])
        return dataset

    def _add(self, data: Data, options: Json | None = None) -> Uploaded:
        if isinstance(data, Uploaded):
            return data
        if isinstance(data, File):
            given = {**data.options, **(options or {})}
            pairs = [
                (name, x)
                for name, own in given.items()
                for x in (own if isinstance(own, list) else [own])
            ]
            info = self._connection.upload(data.path.expanduser(), pairs)
            return Uploaded(info["id"], info)
        with tempfile.TemporaryDirectory(prefix="stormtail-") as directory:
            path = Path(directory, "from Python")
            if isinstance(data, Table):
                from stormtail.data.files import exact_parquet

                exact_parquet.write(data, path)
            else:
                data.write(path)
            return self._add(File(path), options)

    def _finish(self, route: str, request: Json, name: str | None, keep_days: float | None) -> Json:
        kept = {"keep_days": keep_days} if keep_days else {}
        if not isinstance(request.get("atlas", ""), str):
            raise StormtailError("invalid_request", "Give the atlas by its name, as text.")
        for key in (key for key in ("fit", "batch") if isinstance(request.get(key), Shown)):
            if (job_id := request[key].id) is None:
                raise StormtailError(
                    "invalid_request",
                    f"That {key} is not a job of a service. Make it with this Client. For an "
                    "atlas, give its name as `atlas`.",
                )
            request = request | {key: job_id}
        body = resolved(request, lambda data: self._add(data, kept)) | kept
        return self._connection.finish(route, body | ({"name": name} if name else {}))

    def fit(
        self,
        values: Any,
        distribution: str = "gev",
        *,
        name: str | None = None,
        keep_days: float | None = None,
        **options: Unpack[FitKeywords],
    ) -> Fit:
        """As `stormtail.fit`. `name` labels the job, and `keep_days` says how long it is kept."""
        fit = remote_fit(
            self._connection,
            self._finish("fits", fit_request(values, distribution, options), name, keep_days),
        )
        warn_of(fit.warnings)
        return fit

    def fit_many(
        self,
        data: Any,
        distribution: str = "gev",
        *,
        name: str | None = None,
        keep_days: float | None = None,
        **options: Unpack[ManyKeywords],
    ) -> Fits:
        """As `stormtail.fit_many`."""
        job = self._finish(
            "batches", request := batch_request(data, distribution, options), name, keep_days
        )
        fits = Fits(RemoteFits(self._connection, f"/v1/batches/{job['id']}", job), cube_in(request))
        warn_of(fits.warnings)
        return fits

    def analyse(
        self,
        kind: str,
        data: Any = None,
        *,
        name: str | None = None,
        keep_days: float | None = None,
        **options: Any,
    ) -> Study:
        """As `stormtail.analyse`."""
        kind, request = analysis_request(kind, data, options)
        job = self._finish(f"analyses/{kind}", request, name, keep_days)
        study = Study(RemoteStudy(self._connection, f"/v1/analyses/{job['id']}", job))
        warn_of(study.warnings)
        return study

    def _find(self, key: str) -> tuple[str, Json]:
        for collection in _COLLECTIONS if re.fullmatch(r"[0-9a-f]{26}(-\d+)?", key) else ():
            try:
                return collection, self._connection.call("GET", f"/v1/{collection}/{key}")
            except StormtailError as error:
                if error.code != "not_found":
                    raise
        params = {"name": key, "limit": 1}
        named = [
            (job["id"], own)
            for own in _COLLECTIONS
            for job in self._connection.call("GET", f"/v1/{own}", params=params)["items"]
        ]
        if not named:
            raise StormtailError("not_found", f"No job has the id or the name {quote(key)}.")
        job_id, collection = max(named)
        return collection, self._connection.call("GET", f"/v1/{collection}/{job_id}")

    def job(self, key: str) -> Any:
        """A stored fit, batch or analysis by its id, or the newest of that name, once it has ended."""
        collection, job = self._find(key)
        job = self._connection.follow(path := f"/v1/{collection}/{job['id']}", job)
        if collection == "fits":
            return remote_fit(self._connection, job)
        if collection == "batches":
            return Fits(RemoteFits(self._connection, path, job))
        return Study(RemoteStudy(self._connection, path, job))

    def atlas(self, name: str, version: int | None = None) -> Fits:
        """The fits that are in force, or were in that version, by station."""
        path = f"/v1/atlases/{escaped(name)}"
        found = self._connection.call("GET", path, params={"version": version} if version else None)
        return Fits(RemoteFits(self._connection, path, {}, {"version": found["version"]}))
