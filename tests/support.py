import csv
import io
import json
import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from jsonschema_rs import Draft202012Validator

from service.api import examples
from stormtail.analyses import ANALYSES
from stormtail.data import simulated

TREND = examples.FITS["trend"]["value"]


@cache
def document():
    return json.loads((Path(__file__).parents[1] / "openapi/openapi.json").read_text())


@cache
def reply_validator(template, method, status, kind):
    replies = document()["paths"][template][method]["responses"]
    schema = replies.get(str(status), replies["default"])["content"][kind]["schema"]
    return Draft202012Validator(schema | {"components": document()["components"]})


def check_against_openapi(response):
    method, kind = response.request.method.lower(), response.headers.get("content-type", "")
    assert response.status_code != 500
    if not kind.endswith(("/json", "problem+json")):
        return
    for template, operations in document()["paths"].items():
        pattern = re.sub(r"\\\{\w+\\\}", "[^/.]+", re.escape(template))
        if method in operations and re.fullmatch(pattern, response.request.url.path):
            response.read()
            reply_validator(template, method, response.status_code, kind).validate(response.json())
            return


def refused(reply, status, code):
    problem = reply.json()
    assert (reply.status_code, problem.get("code")) == (status, code), reply.text[:1000]
    assert reply.headers["content-type"] == "application/problem+json"
    return problem["detail"]


def endless_fit():
    """A large model with no maximum, which keeps a worker in compiled code for minutes."""
    rng = np.random.default_rng(0)
    group = {"g": (np.arange(60_000) % 60).tolist()}
    formulas = dict.fromkeys(("location", "scale", "shape"), "~ factor(g)")
    series = {"values": (10 - rng.random(60_000) ** 3).tolist(), "covariates": group}
    return {"series": series, "model": {"distribution": "gev", **formulas}}


def example_of(service, kind):
    """An analysis' example, once what it names is in place."""
    if kind == "forecast":
        batch = service.finish(
            "/v1/batches", simulated.rain_network() | {"model": {"distribution": "gev"}}
        )
        service.client.post("/v1/atlases/rain/versions", json={"batch": batch["id"]})
    return ANALYSES[kind].example()


def upload(service, content, **options):
    reply = service.client.post("/v1/datasets", content=content, params=options)
    assert reply.status_code == 201, reply.text
    return reply.json()


def wide_table(count, years=40):
    values = np.random.default_rng(count).gumbel(30, 5, (years, count)).round(1)
    rows = (f"{1980 + k}," + ",".join(map(str, row)) for k, row in enumerate(values.tolist()))
    return "\n".join(["year," + ",".join(f"s{k}" for k in range(count)), *rows])


def csv_rows(reply):
    assert reply.status_code == 200, reply.text
    return list(csv.DictReader(io.StringIO(reply.text)))


def picture(service, path, **options):
    """The text of an SVG plot."""
    reply = service.client.get(path, params=options)
    assert reply.status_code == 200, (path, reply.text)
    return " ".join(ElementTree.fromstring(reply.text).itertext())


def assert_kept(then, now, where):
    """Equal but for rounding. A reply may have gained fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_kept(value, now[name], f"{where}.{name}")
    elif isinstance(then, list | tuple):
        for k, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}[{k}]")
    else:
        assert then == now or (
            isinstance(then, float) and now == pytest.approx(then, 1e-6, 1e-9)
        ), f"{where}: {then!r} became {now!r}"
