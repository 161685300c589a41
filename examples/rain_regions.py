"""Rain regions: fit each station, group the stations, and model how their extremes coincide."""

from study import Study, arguments

parser = arguments(
    __doc__, "a long table of annual maxima, with a name and coordinates in each row"
)
parser.add_argument("--column", default="rain")
parser.add_argument("--by", default="name")
options = parser.parse_args()
study = Study(options)
series = {
    "dataset": study.upload(options.file, "network"),
    "value": options.column,
    "by": [options.by],
}

gev = {"series": series, "model": {"distribution": "gev"}, "return_periods": [20, 50, 100, 200]}
fits = study.run("batches", "profile", **gev, interval={"method": "profile"})
moments = study.run("batches", "lmoments", **gev, method="lmoments")
for batch in (fits, moments):
    (study.output / f"{batch['name']}.csv").write_bytes(
        study.call("GET", f"{batch['path']}/results.csv").content
    )
study.save(study.run("analyses/goodness-of-fit", "goodness", batch=fits["id"]), "series.csv")

by_parameters = {"batch": fits["id"], "gumbel_significance": 0.05}
requests = {method: by_parameters | {"method": method} for method in ("ward", "kmeans", "pam")}
for name, request in (requests | {"madogram": {"series": series, "on": "madogram"}}).items():
    regions = study.run("analyses/regions", name, **request)
    study.save(
        regions, "solutions.csv", "members.csv", *(["dendrogram.png", "map.png"] * (name == "ward"))
    )
    print(f"Regions by {name}: {regions['result']['recommended']}")

study.save(study.run("analyses/dependence", "dependence", series=series), "pairs.csv")

correlations = ("whittle_matern", "powered_exponential", "cauchy", "bessel")
models = [{"family": "schlather", "correlation": name} for name in correlations]
models += [{"family": name} for name in ("smith", "extremal_t", "brown_resnick")]
processes = study.run("analyses/max-stable", "max-stable", series=series, models=models)
study.save(processes, "models.csv", "coefficients.png")
print("Best by TIC:", processes["result"]["models"][processes["result"]["best"]]["name"])
