"""Coastal flooding: from an hourly gauge to five models of its surge on one plot."""

from study import Study, arguments

parser = arguments(__doc__, "hourly sea levels")
parser.add_argument("--column", default="level")
parser.add_argument("--units", default="m")
parser.add_argument("--latitude", type=float, default=25.7)
parser.add_argument(
    "--waves", nargs=2, metavar=("HEIGHT", "PERIOD"), help="columns of the same file"
)
parser.add_argument("--beach-slope", type=float, default=0.05)
options = parser.parse_args()
study = Study(options)
dataset = study.upload(options.file, "gauge")

waves = None
if columns := options.waves or (None if options.file else ("wave_height", "wave_period")):
    waves = {
        "dataset": dataset,
        "height": columns[0],
        "period": columns[1],
        "beach_slope": options.beach_slope,
    }
series = {"dataset": dataset, "value": options.column, "units": options.units}
tide = study.run("analyses/tide", "tide", series=series, latitude=options.latitude, waves=waves)
study.save(tide, "constituents.csv", "events.png")
print(
    f"The tide is {tide['result']['regime']}. Shares of the annual maxima: {tide['result']['shares']}"
)

for variable, quantile in {
    "residual": 0.995,
    "total_water_level" if waves else "level": 0.997,
}.items():
    years = {"method": "blocks", "block": "year"}
    peaks = {"method": "peaks", "threshold": {"quantile": quantile}, "separation": "72h"}
    weeks = {"method": "blocks", "block": "week"}
    samples = {"gev": years, "gumbel": years, "gpd": peaks, "exponential": peaks, "mixture": weeks}
    comparison = study.run(
        "analyses/comparison",
        variable,
        series={"dataset": tide["result"]["dataset"], "value": variable},
        models=[{"distribution": name, "sample": sample} for name, sample in samples.items()],
        return_periods=[100],
    )
    study.save(comparison, "models.csv", "return_levels.csv", "return_levels.png")
    for model in comparison["result"]["models"]:
        if not model["error"]:
            level, score = (
                model["return_levels"][0]["level"],
                model["quantile_score"] or float("nan"),
            )
            print(
                f"{variable}, {model['name']}: 100-year level {level:.4g}, quantile score {score:.3g}"
            )
