"""Rain under climate change: test a grid, choose a model for each cell, and project it."""

from pathlib import Path

from study import Study, arguments

parser = arguments(__doc__, "a long table or NetCDF file of rain, with coordinates")
parser.add_argument("--column", default="rain")
parser.add_argument(
    "--by", default="cell", help="the column that names cells; for NetCDF, location"
)
parser.add_argument("--daily", action="store_true", help="take the maxima of water years first")
parser.add_argument("--indices", type=Path, help="a table with a year and each index")
parser.add_argument("--scenarios", type=Path, help="the same for the future, with a column `model`")
parser.add_argument("--names", nargs="+", default=["nao", "ea"], help="the indices to use")
options = parser.parse_args()
if options.file and not (options.indices and options.scenarios):
    parser.error("your own rain needs your own --indices and --scenarios")
study = Study(options)

series = {
    "dataset": study.upload(options.file, "grid"),
    "value": options.column,
    "by": [options.by],
}
series["join"] = [{"dataset": study.upload(options.indices, "indices")}]
sample = {"method": "blocks", "block": "year", "start_month": 10} if options.daily else None
cells = {"series": series, "sample": sample}

stationarity = study.run("analyses/stationarity", "stationarity", **cells)
study.save(stationarity, "series.csv", "map.png")
print("Classes:", stationarity["result"]["classes"])

links = study.run("analyses/teleconnections", "teleconnections", **cells, covariates=options.names)
study.save(links, "field.csv", "correlations.png")

variogram = study.run("analyses/variogram", "variogram", **cells, directions=[0, 90])
study.save(variogram, "lags.csv", "variograms.png")

selection = study.run("analyses/selection", "selection", **cells, terms=options.names, splines=True)
study.save(selection, "series.csv", "rivals.csv", "winners.png")
winner = next(entry["winner"] for entry in selection["result"]["series"] if not entry["error"])
study.save({"name": "first-cell", "path": f"/v1/fits/{winner['fit']}"}, "residuals.png")

future = {"scenarios": {"dataset": study.upload(options.scenarios, "scenarios"), "by": ["model"]}}
one = study.run(
    "analyses/projection",
    "first-cell",
    fit=winner["fit"],
    **future,
    probabilities=[0.025, 0.5, 0.975],
)
study.save(one, "ensemble.csv", "fan.png")
years = [one["result"]["ensemble"][k]["year"] for k in (0, -1)]
every = study.run("analyses/projection", "projection", batch=selection["id"], **future, years=years)
study.save(every, "change.csv", "map.png")
