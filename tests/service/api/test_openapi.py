import copy
import io
import json
import lzma
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from service.api import examples
from tests.compatibility import Comparison
from tests.harness import STORMTAIL, Deployment
from tests.support import TREND, document, upload, wide_table

ROOT = Path(__file__).parents[3]


def test_the_committed_document_is_current():
    """In a process of its own, since `typing` reuses unions that other tests have spelt first."""
    command = [sys.executable, "-m", "service.api.openapi"]
    made = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    same = (ROOT / "openapi/openapi.json").read_bytes() == made
    assert same, "run `make openapi`"


@pytest.mark.parametrize("path", ["openapi/baseline.json", "tests/stored/openapi-0.2.json.xz"])
def test_nothing_that_was_released_is_lost_or_narrowed(path):
    content = (ROOT / path).read_bytes()
    baseline = json.loads(lzma.decompress(content) if path.endswith(".xz") else content)
    assert list(Comparison(baseline, document()).breaks()) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d, s: d["paths"]["/v1/fits/{id}"].pop("delete"), "is gone"),
        (lambda d, s: d["paths"]["/v1/fits"]["get"]["parameters"].pop(), "cursor is gone"),
        (lambda d, s: s["ReturnLevel"]["properties"].pop("upper"), "upper is gone"),
        (lambda d, s: s["ReturnLevel"]["required"].remove("level"), "may lack"),
        (
            lambda d, s: s["FitResult"]["properties"].update(n={"type": ["integer", "null"]}),
            "may now be null",
        ),
        (lambda d, s: s["Blocks"]["properties"]["block"]["enum"].pop(), "fewer values"),
        (
            lambda d, s: s["Blocks"]["properties"]["min_coverage"].update(default=0.9),
            "another default",
        ),
        (lambda d, s: s["Peaks"]["required"].append("months"), "now needs"),
        (
            lambda d, s: s["InlineSeries"]["properties"]["values"].update(maxItems=9),
            "lower maxItems",
        ),
        (lambda d, s: s["Pettitt"]["properties"].pop("year"), "year is gone"),
        (lambda d, s: s["Blocks"]["properties"].update(new={"type": "string"}), None),
    ],
)
def test_the_comparison_sees_each_kind_of_break(change, words):
    changed = copy.deepcopy(document())
    change(changed, changed["components"]["schemas"])
    found = list(Comparison(document(), changed).breaks())
    assert any(words in fault for fault in found) if words else not found


def test_the_reference_page_needs_no_internet(local):
    page = local.client.get("/docs").text
    assert "swagger" in page
    assert "https://" not in page


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(tmp_path):
    with Deployment(tmp_path, time_limit=5) as service:
        ids = {
            "fits": service.finish("/v1/fits", TREND)["id"],
            "batches": service.finish("/v1/batches", examples.BATCHES["inline"]["value"])["id"],
            "analyses": service.finish("/v1/analyses/summary", {"series": examples.RAIN})["id"],
            "datasets": upload(service, wide_table(2))["id"],
        }
        real = '[[operations]]\ninclude-path-regex = "^/v1/{}/.id"\nexclude-method = "DELETE"\n'
        real += 'parameters = {{ id = "{}" }}\n'
        (tmp_path / "schemathesis.toml").write_text(
            "".join(real.format(*pair) for pair in ids.items())
        )
        checks = "not_a_server_error,status_code_conformance,content_type_conformance"
        checks += ",response_schema_conformance"
        options = [
            "--seed",
            "1",
            "--max-examples",
            "3",
            "--phases",
            "examples,fuzzing",
            "--checks",
            checks,
        ]
        options += [
            "--suppress-health-check",
            "all",
            "--generation-database",
            "none",
            "--no-shrink",
        ]
        command = [
            Path(STORMTAIL).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            *options,
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
        assert "met a fault" not in service.api.log.read_text()


def test_a_generated_client_goes_from_an_upload_to_a_level(local, tmp_path, monkeypatch):
    titles = [schema["title"] for schema in document()["components"]["schemas"].values()]
    assert len(titles) == len(set(titles))
    command = [Path(STORMTAIL).with_name("openapi-python-client"), "generate", "--meta", "none"]
    (settings := tmp_path / "settings.yml").write_text("post_hooks: []")
    command += ["--path", ROOT / "openapi/openapi.json", "--config", settings]
    done = subprocess.run(
        [*command, "--output-path", tmp_path / "made"], capture_output=True, text=True, check=True
    )
    complaints = [line for line in (done.stdout + done.stderr).split("\n") if "WARNING" in line]
    assert all("/plots/{name}" in line for line in complaints)  # it has no type for a picture
    monkeypatch.syspath_prepend(tmp_path)

    def call(name, *arguments, **options):
        client = import_module("made").Client(local.url, httpx_args={"trust_env": False})
        return import_module(f"made.api.{name}").sync(*arguments, client=client, **options)

    models, file = import_module("made.models"), import_module("made.types").File
    dataset = call("datasets.create_dataset", body=file(io.BytesIO(wide_table(1).encode())))
    request = {"series": {"dataset": dataset.id, "value": "s0"}, "model": {"distribution": "gev"}}
    job = call("fits.create_fit", body=models.FitRequest.from_dict(request), wait=60)
    level = local.client.get(f"/v1/fits/{job.id}").json()["result"]["return_levels"][0]["level"]
    assert call("fits.read_fit", job.id).result.return_levels[0].level == level
    assert call("fits.list_fits").items[0].id == job.id
    body = models.StationarityRequest.from_dict({"series": request["series"]})
    job = call("analyses.create_stationarity", body=body, wait=60)
    assert call("analyses.read_analysis", job.id).result.to_dict() == job.result.to_dict()
