"""A simulated agency's year: fit, publish, forecast, add observations, review, switch and roll back."""

import argparse

import numpy as np
from study import Study, add_options

parser = add_options(argparse.ArgumentParser(description=__doc__))
parser.add_argument("--atlas", default="example-rivers")
options = parser.parse_args()
study, rng = Study(options), np.random.default_rng(19)
names = [f"gauge{k:02}" for k in range(30)]
usual, places = rng.uniform(50, 400, len(names)), rng.uniform([5, 50], [9, 53], (len(names), 2))


def annual_floods(first: int, last: int, flood: float = 1.0) -> str:
    """Gauges open in different years and have gaps. `flood` multiplies the peaks of the first three."""
    lines = ["year,station,lon,lat,flow (m3/s)"]
    for k, name in enumerate(names):
        for year in range(max(first, 1970 + k), last + 1):
            flow = rng.gumbel(usual[k], usual[k] / 4) * (flood if k < 3 else 1)
            known = first == last or rng.random() > 0.1
            lines += [f"{year},{name},{places[k, 0]:.3f},{places[k, 1]:.3f},{flow:.1f}"] * known
    return "\n".join(lines)


def fit(dataset: str, name: str) -> str:
    series = {"dataset": dataset, "value": "flow (m3/s)", "by": ["station"]}
    return study.run("batches", name, series=series, model={"distribution": "gev"})["id"]


def publish(atlas: str, **request: object) -> int:
    version = study.call("POST", f"/v1/atlases/{atlas}/versions", json=request).json()
    print(f"Version {version['version']} of {atlas}: {version['note']}")
    return version["version"]


def forecast(name: str) -> None:
    """The same flood wave each time, in 21 members."""
    members = np.random.default_rng(3).lognormal(0, 0.2, (len(names), 21, 1))
    wave = 0.4 + np.outer(np.clip(9 - places[:, 0], 0, 4) / 2.5, np.hanning(10))
    times = [f"2026-02-{day:02}" for day in range(1, 11)]
    flows = (usual[:, None, None] * wave[:, None] * members).round(1).tolist()
    stations = [
        {"name": n, "times": times, "members": x} for n, x in zip(names, flows, strict=True)
    ]
    job = study.run("analyses/forecast", name, atlas=options.atlas, forecast=stations, keep_days=7)
    study.save(job, "series.csv", "fan.png", "probabilities.png", "map.png")
    result = job["result"]
    rarest = sum(station["alert"] == 20 for station in result["series"])
    print(
        f"{name}: {result['alerts']} alerts, {rarest} of 20 years, by version {result['atlas']['version']}"
    )


record = study.call("POST", "/v1/datasets", content=annual_floods(1970, 2024)).json()["id"]
first = publish(options.atlas, batch=fit(record, "to-2024"), note="fitted to 2024")
forecast("before")

longer = study.call("POST", f"/v1/datasets?extends={record}", content=annual_floods(2025, 2025, 3))
refit = fit(longer.json()["id"], "to-2025")

# The review takes place in a second atlas, so that forecasts do not change before it is accepted.
review = f"{options.atlas}-review"
in_force = study.call("GET", f"/v1/atlases/{options.atlas}/stations/{names[0]}").json()
publish(review, batch=in_force["request"]["series"]["job"], note="as in force")
publish(review, batch=refit, note="proposed")
for change in study.call("GET", f"/v1/atlases/{review}/changes?limit=3").json()["items"]:
    print(f"  {change['name']}, {change['period']:g} years: {change['relative_change']:+.0%}")
study.call("DELETE", f"/v1/atlases/{review}")

publish(options.atlas, batch=refit, note="fitted to 2025")
forecast("after")
publish(options.atlas, version=first, note="rolled back")
forecast("rolled-back")
