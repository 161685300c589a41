"""USGS files and PeakFQ's specifications, through the service."""

import json

import numpy as np
import pytest

from stormtail.data import simulated
from tests.support import picture, refused, upload

FLOWS = np.rint(10 ** np.random.default_rng(5).normal(3, 0.2, 40)).tolist()
CODES = {3: "4Bm", 7: "6"}
PEAKS = "".join(
    f"Z{site:<15}USGS\n"
    + "".join(
        f"3{site:<15}{1970 + k}1105{flow:7.0f}{CODES.get(k, '')}\n" for k, flow in enumerate(FLOWS)
    )
    for site in ("01234500.00", "01234600.00", "01234700.00", "01234800.00")
)
SPECIFICATION = """I ASCI /no/such/file.txt
O ConfInterval 0.9
' a comment
STATION 01234500.00
  PCPT_Thresh 1931 2008 0 1E+20 Default
  pcpt_thresh 1931 1970 2500 1E+20 a mark on the bridge
  PCPT_Thresh 1940 1944 1E+20 1E+20 nobody there
  Interval 1936 3000 4000
  Peak 1980 -8888
  SkewOpt Weighted
  GenSkew -0.2
  SkewSE 0.5
  Urb/Reg Yes
  Latitude 45
Station 01234600.00
  LOType GBT
Station 01234700.00
  PCPT_Thresh 1971 2010 900 1E+20
Station 09999999
"""
PATH = "/v1/analyses/bulletin17c"


def test_a_specification_gives_what_the_same_request_does(service):
    series = {"dataset": upload(service, PEAKS)["id"], "value": "peak_va"}
    study = {"series": series, "specification": {"dataset": upload(service, SPECIFICATION)["id"]}}
    first, *others = service.finish(PATH, study)["result"]["series"]
    assert [e["error"] and e["error"]["code"] for e in others] == [
        "invalid_request",
        None,
        "not_found",
    ]
    assert others[1]["warnings"][1]["code"] == "peak_outside_threshold"
    assert [w["code"] for w in first["warnings"]] == [
        "rows_dropped",
        "regulated_flow",
        "ignored_settings",
    ]
    periods = [(1931, 1939), (1945, 1970), (1974, 1974)]
    same = {
        "times": list(range(1971, 2009)),
        "values": FLOWS[:38],
        "intervals": [
            {"year": 1936, "lower": 3000, "upper": 4000},
            {"year": 1980},
            {"year": 1974, "upper": FLOWS[3]},
        ],
        "perception_thresholds": [
            {"start": a, "end": b, "lower": 2500 * (b < 1971)} for a, b in periods
        ],
    }
    request = {
        "series": same,
        "skew": {"regional": -0.2, "mean_square_error": 0.25},
        "interval": {"level": 0.9},
    }
    (expected,) = service.finish(PATH, request)["result"]["series"]
    assert (first["n"], first["peaks"], first["return_levels"]) == (
        72,
        expected["peaks"],
        expected["return_levels"],
    )
    path = f"/v1/fits/{first['fit']}"
    again = service.client.post(f"{path}/predictions", json={"return_periods": [500]}).json()
    assert again["return_levels"][0]["upper"] == pytest.approx(first["return_levels"][-1]["upper"])
    assert "Flood known as a range" in picture(service, f"{path}/plots/frequency.svg")


def test_a_fit_with_thresholds_is_stored_drawn_and_reported(local):
    request = {
        "series": simulated.flood_peaks(),
        "model": {"distribution": "gev"},
        "interval": {"method": "profile"},
    }
    job = local.finish("/v1/fits", request)
    path = f"/v1/fits/{job['id']}"
    again = local.client.post(f"{path}/predictions", json={"return_periods": [100]}).json()
    assert again["return_levels"][0]["upper"] == pytest.approx(
        job["result"]["return_levels"][-1]["upper"], rel=1e-3
    )
    assert local.client.get(f"{path}/sample").json()["upper"][0] == 900
    plots = {
        p["name"]: picture(local, p["href"][:-3] + "svg")
        for p in local.client.get(f"{path}/plots").json()["items"]
    }
    assert "Would not have been measured" in plots["record"]
    assert "Historic peak" in plots["return_levels"]
    assert "probability paper" in local.client.get(f"{path}/report.html").text
    reply = local.client.post("/v1/analyses/summary", json={"series": request["series"]})
    assert "exact values" in refused(reply, 422, "invalid_request")


def test_a_batch_reads_bounds_from_columns(local):
    rows = [
        (site, 1970 + k, *(("", "") if site == "b" or k % 3 else (x - 50, x + 50)), x)
        for site in "ab"
        for k, x in enumerate(FLOWS)
    ]
    text = "site,year,least,most,flow\n" + "\n".join(",".join(map(str, row)) for row in rows)
    series = {
        "dataset": upload(local, text)["id"],
        "value": "flow",
        "by": ["site"],
        "lower": "least",
        "upper": "most",
    }
    batch = local.finish("/v1/batches", {"series": series, "model": {"distribution": "gumbel"}})
    fits = local.client.get(f"/v1/batches/{batch['id']}/fits").json()["items"]
    assert [fit["result"]["censoring"]["interval"] for fit in fits] == [14, 0]


def test_a_broken_specification_names_its_line(local):
    reply = local.client.post("/v1/datasets", content=SPECIFICATION.replace("3000 4000", "3000"))
    assert "line 8" in refused(reply, 422, "unreadable_file")


def test_the_command_line_runs_an_existing_study(local, tmp_path):
    (peaks := tmp_path / "peaks.txt").write_text(PEAKS)
    (study := tmp_path / "study.psf").write_text(SPECIFICATION)
    done = local.command(
        "fit", peaks, study, "--url", local.url, "--json", "--report", tmp_path / "study.html"
    )
    assert (done.returncode, json.loads(done.stdout)["result"]["series"][0]["n"]) == (4, 72)
    assert "01234500.00" in (tmp_path / "study.html").read_text()
