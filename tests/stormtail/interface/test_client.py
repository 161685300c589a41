"""A client and the calling process give the same answers."""

import doctest
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pandas as pd
import pytest
import xarray as xr

import stormtail
from stormtail import StormtailError
from stormtail.analyses import ANALYSES
from stormtail.data import simulated
from stormtail.interface import client as client_module
from stormtail.interface import verbs
from stormtail.schema.encoding import as_json
from tests.harness import free_port
from tests.support import assert_kept

BLOCKS = {"method": "blocks"}
IDS = {"id", "fit", "batch", "dataset", "atlas"}


def without_ids(value):
    if isinstance(value, dict):
        return {name: without_ids(item) for name, item in value.items() if name not in IDS}
    return [without_ids(item) for item in value] if isinstance(value, list) else value


def assert_same_tables(here, there):
    ours = [name for name in here.columns if name.rpartition("_")[2] not in IDS]
    assert (list(here.columns), here.attrs) == (list(there.columns), there.attrs)
    pd.testing.assert_frame_equal(here[ours], there[ours], rtol=1e-6)


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_analysis_agrees(client, kind):
    def run(place):
        request = ANALYSES[kind].example()
        if request.pop("atlas", None):
            network = simulated.rain_network()
            request["batch"] = place.fit_many(network["series"], stations=network["stations"])
        return place.analyse(kind, **request)

    here, there = run(stormtail), run(client)
    assert here.result.keys() == there.result.keys()
    assert_kept(without_ids(there.result), here.result, kind)
    assert (here.plots, repr(here)) == (there.plots, repr(there))
    for name, table in there.tables.items():
        assert_same_tables(here.tables[name], table)


def test_a_fit_agrees(client, ragged):
    asked = {"sample": {"method": "peaks", "threshold": {"quantile": 0.99}}, "scale": "~ year"}
    here, there = (place.fit(ragged["c"], "gpd", **asked) for place in (stormtail, client))
    assert_kept(as_json(there.result), as_json(here.result), "fit")
    assert (here.sample(), here.plots) == (there.sample(), there.plots)
    predictions = (as_json(own.predict(values=[90], at=[{"year": 2030}])) for own in (here, there))
    assert_kept(*predictions, "prediction")
    assert there.plot().axes[0].images


def test_many_fits_agree_and_can_be_found_again(client, local, ragged):
    stations = pd.DataFrame({"lon": [1.0, 2, 3], "lat": [50.0, 52, 51]}, ["a", "b", "c"])
    asked = {"sample": BLOCKS, "stations": stations}
    frame = ragged.assign(c=1.0)
    here, there = stormtail.fit_many(frame, **asked), client.fit_many(frame, name="three", **asked)
    assert_same_tables(here.to_pandas(), there.to_pandas())
    xr.testing.assert_allclose(here.to_xarray(), there.to_xarray())
    assert here.warnings == there.warnings
    assert client.job("three").id == client.job(there.id).id == there.id
    local.client.post("/v1/atlases/three/versions", json={"batch": there.id})
    assert client.atlas("three")["b"].result == there["b"].result


def test_a_cube_agrees(client, ragged):
    cube = xr.DataArray(ragged.values[:, :, None], {"time": ragged.index, "x": [1, 2, 3], "y": [7]})
    xr.testing.assert_allclose(
        *(place.fit_many(cube, sample=BLOCKS).to_xarray() for place in (stormtail, client))
    )


def test_refusals_carry_the_code(client, maxima):
    for call, code in [
        (lambda: client.fit(maxima, location="~ yaer"), "unknown_variable"),
        (lambda: client.fit([1.0] * 30), "constant_series"),
        (lambda: client.job("nobody's"), "not_found"),
        (
            lambda: stormtail.Client(f"http://127.0.0.1:{free_port()}", retries=1).fit(maxima),
            "unavailable",
        ),
    ]:
        with pytest.raises(StormtailError) as caught:
            call()
        assert caught.value.code == code


@contextmanager
def losing_first_reply(service):
    """A proxy that passes each submission on, but answers the first with 503."""
    arrivals = []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            arrivals.append(time.monotonic())
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            key = {"Idempotency-Key": self.headers["Idempotency-Key"]}
            url = f"{service.url}/v1/fits?wait=60"
            reply = httpx.post(url, json=body, headers=key, timeout=70, trust_env=False)
            self.send_response(503 if len(arrivals) == 1 else reply.status_code)
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(reply.content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", arrivals
        server.shutdown()


def test_a_retry_waits_as_asked_and_makes_no_second_job(local, maxima):
    with losing_first_reply(local) as (url, arrivals), stormtail.Client(url) as client:
        fit = client.fit(maxima.tolist(), name="sent twice")
    assert arrivals[1] - arrivals[0] >= 1
    assert local.sql("SELECT id FROM jobs WHERE name = 'sent twice'") == [(fit.id,)]


@pytest.mark.parametrize("module", [verbs, client_module])
def test_the_examples_in_docstrings(local, maxima, module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    maxima.to_csv("sea-levels.csv")
    names = {"stormtail": stormtail, "maxima": maxima, "url": local.url}
    failed, attempted = doctest.testmod(module, globs=names)
    assert (failed, attempted > 0) == (0, True)


PEAKS = Path(__file__).parents[3] / "examples/data/peaks.rdb"


@pytest.mark.parametrize("remote", [False, True])
def test_what_was_read_keeps_the_warnings_of_its_file(client, remote):
    place, table = client if remote else stormtail, stormtail.read(PEAKS)
    gauged = table[~table["peak_cd"].fillna("").str.contains("7")]

    def codes(result):
        return [warning.code for warning in result.warnings]

    assert "historic_peaks" in codes(place.fit(table["peak_va"] * 0.0283))
    assert "historic_peaks" in codes(place.fit_many(table, by="site_no", value="peak_va"))
    assert "historic_peaks" in codes(place.fit_many(table[["peak_va"]]))
    assert "historic_peaks" not in codes(place.fit(gauged["peak_va"]))
    frame, file = (place.analyse("bulletin17c", own).result["series"][0] for own in (table, PEAKS))
    assert frame["return_levels"] == file["return_levels"]


def test_stations_that_are_stacked_in_an_index_are_not_pooled(ragged):
    with pytest.raises(StormtailError, match="unstack"):
        stormtail.fit_many(ragged.stack())


def test_a_projection_takes_the_level_of_its_interval(maxima):
    def bounds(**options):
        study = stormtail.analyse("projection", maxima, years=[2050], **options)
        return study.result["scenarios"][0]["return_levels"]

    assert bounds(interval={"level": 0.99}) == bounds(level=0.99) != bounds()


@pytest.mark.parametrize("remote", [False, True])
def test_a_mark_concerns_its_own_column_alone(client, maxima, tmp_path, remote):
    rows = (f"{year},{x},{10 * x:.2f}{'1*' * (year == 1970)}" for year, x in maxima.items())
    (path := tmp_path / "two.csv").write_text("\n".join(["year,level,flow", *rows]))
    fits = (client if remote else stormtail).fit_many(stormtail.read(path))
    marked = [name for name in fits if "qualified_values" in [w.code for w in fits[name].warnings]]
    assert marked == ["flow"]


@pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
@pytest.mark.parametrize("remote", [False, True])
def test_a_forecast_is_matched_to_its_stations_and_their_units(client, remote, maxima, tmp_path):
    """The file reads 007 as a number, and gives each row's units."""
    place, path = client if remote else stormtail, tmp_path / "forecast.csv"
    fits = place.fit_many(dict.fromkeys(["007", "012", "013"], maxima), units="m")
    path.write_text(
        "station,date,value,units\n007,2026-01-01,4100,mm\n012,2026-01-01,4000,mm\n013,2026-01-01,15,ft"
    )
    for data in (path, stormtail.read(path)):
        entries = place.analyse("forecast", data, batch=fits, at={"Year": 2050}).result["series"]
        assert [own["peak"]["median"] for own in entries] == pytest.approx([4.1, 4.0, 4.572])
        assert "ignored_settings" in [own["code"] for own in entries[0]["warnings"]]
    axes = {"station": ["007"], "member": [1, 2], "time": pd.date_range("2026", periods=1)}
    cube = xr.DataArray([[[400.0], [420.0]]], axes, attrs={"units": "cm"})
    (entry,) = place.analyse("forecast", cube, batch=fits).result["series"]
    assert (entry["peak"]["members"], entry["peak"]["median"]) == (2, pytest.approx(4.1))
