"""Clustering of wet days: which climate model clusters its heavy rain as the stations do?"""

from study import Study, arguments

parser = arguments(
    __doc__, "a long table of daily rain, with a column for the observations and each model"
)
parser.add_argument("--by", default="station")
parser.add_argument("--observed", default="observed")
parser.add_argument("--models", nargs="+", default=["model_a", "model_b", "model_c"])
options = parser.parse_args()
study = Study(options)
stations = {"dataset": study.upload(options.file, "wet-days"), "by": [options.by]}

for season, months in {"autumn": [10, 11], "spring": [3, 4]}.items():
    index = study.run(
        "analyses/extremal-index",
        season,
        series=stations | {"value": options.observed},
        models=[{"name": name, "series": stations | {"value": name}} for name in options.models],
        threshold={"method": "gamma", "quantile": 0.9, "window": 15, "dry_days": "include"},
        months=months,
    )
    study.save(index, "series.csv", "comparisons.csv", "models.csv", "theta.png")
    for model in index["result"]["models"]:
        size = model["mean_absolute_discrepancy"] or float("nan")
        print(
            f"{season}, {model['model']}: mean absolute discrepancy {size:.2f}, best at {model['best_at']}"
        )
